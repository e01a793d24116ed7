from sadm.cli.main import run

run()
