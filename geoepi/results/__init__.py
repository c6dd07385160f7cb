"""The labelled data that writers and pages are given."""
