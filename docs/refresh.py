"""Copy small versions of the studies' figures into the docs."""

from pathlib import Path

from PIL import Image

DOCS, RESULTS = Path("docs"), Path("results")
PATTERNS = ["quick/figures/figure10.png", "outlook/figures/[ga]*.png"]
PATTERNS += [f"{study}/figures/*.png" for study in ("beyond", "bias", "published_rule")]

for pattern in PATTERNS:
    for path in RESULTS.glob(pattern):
        image = Image.open(path).convert("RGB")
        image = image.resize(
            (image.width * 2 // 3, image.height * 2 // 3), Image.Resampling.LANCZOS
        )
        image.quantize(256, Image.Quantize.FASTOCTREE).save(
            DOCS / "figures" / path.name, optimize=True
        )
