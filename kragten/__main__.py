from kragten.cli import main

main()
