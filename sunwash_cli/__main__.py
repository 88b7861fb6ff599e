from sunwash_cli.main import main

main()
