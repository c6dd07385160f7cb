"""The compiled products by which mobility moves people."""
