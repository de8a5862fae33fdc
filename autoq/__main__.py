from autoq.cli import main

main()
