from brwtip.cli import main

main()
