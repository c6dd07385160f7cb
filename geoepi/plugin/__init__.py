"""The QGIS plugin: its source in `geoepi_qgis`, and what packs and installs it."""
