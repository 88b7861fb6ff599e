from sunwash_cli.entry import main

main()
