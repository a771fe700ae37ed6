"""The self-contained HTML report that ends every study."""
