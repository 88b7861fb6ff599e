from sunwash.toml_files import Table


class CrewSettings(Table):
    pass
