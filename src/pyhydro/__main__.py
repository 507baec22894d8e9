from pyhydro.cli import main

main()
