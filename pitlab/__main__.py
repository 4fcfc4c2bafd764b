from pitlab.cli import main

main()
