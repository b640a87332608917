from ars.cli import main

main()
