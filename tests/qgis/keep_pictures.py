"""Copy the manual's pictures from check_window.py's, made small: python keep_pictures.py FROM TO"""

import sys
from pathlib import Path

from PIL import Image

if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    for name in ("qgis-dialog.png", "qgis-result.png", "qgis-layout.png"):
        picture = Image.open(source / name).convert("RGB")
        small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
        small.save(target / name, optimize=True)
