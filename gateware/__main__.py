from markspace.cli import main

main()
