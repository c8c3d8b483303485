from ehnet.cli import main

main()
