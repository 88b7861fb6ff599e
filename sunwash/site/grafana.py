from sunwash.toml_files import Table


class GrafanaSettings(Table):
    pass
