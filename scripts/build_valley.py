"""Rewrite the made-up tables of the catalogue's `valley`: python scripts/build_valley.py"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

FOLDER = Path(__file__).parents[1] / "src/zancudo/catalog/scenarios"
TOWNS = [
    ("01", "Puerto Grande", "Río Bajo", 120_000, -6.50, -76.35, 1.10),
    ("02", "El Cruce", "Río Bajo", 18_000, -6.38, -76.58, 1.00),
    ("03", "La Boca", "Río Bajo", 26_000, -6.58, -76.08, 1.10),
    ("04", "Tres Islas", "Río Bajo", 9_000, -6.30, -76.15, 1.00),
    ("05", "Santa Rosa", "Norte", 55_000, -6.05, -76.90, 1.05),
    ("06", "Dos Ríos", "Norte", 32_000, -5.95, -76.25, 0.95),
    ("07", "San Isidro", "Norte", 12_000, -5.88, -76.62, 0.90),
    ("08", "Las Lomas", "Norte", 6_000, -6.36, -76.98, 0.55),
    ("09", "Las Palmas", "Sur", 41_000, -7.05, -76.62, 1.00),
    ("10", "Alto Verde", "Sur", 4_000, -6.72, -76.82, 0.50),
    ("11", "Bellavista", "Sur", 22_000, -6.85, -76.36, 0.95),
    ("12", "El Mirador", "Sur", 7_000, -7.10, -76.25, 0.65),
]
YEARS = dict(zip(range(2020, 2026), (1.0, 0.95, 1.5, 1.0, 1.05, 1.3), strict=True))
LAST_WEEK = "2025-01-25"


def cases(towns: pd.DataFrame) -> pd.DataFrame:
    """A seasonal branching process, with a generation of two or three weeks."""
    rng, dates = np.random.default_rng(1), pd.date_range("2019-07-06", LAST_WEEK, freq="7D")
    people, suitable = towns["population"].to_numpy(), towns["suitability"].to_numpy()
    counts = [people * 2e-5] * 3
    for date in dates:
        season = np.exp(0.5 * np.cos(2 * np.pi * (date.day_of_year - 30) / 365))
        own = (counts[-2] + counts[-3]) / 2
        sources = 0.97 * own + (0.03 * own.sum() / people.sum() + 1.5e-5) * people * suitable**6
        slowing = 1 + own / people * 600
        means = season * YEARS.get(date.year, 1) * suitable * sources / slowing
        counts.append(rng.negative_binomial(40, 40 / (40 + means)))
    table = pd.DataFrame(counts[3:], dates.rename("date"), towns["name"].to_numpy())
    return table["2020":]


def boundaries(towns: pd.DataFrame) -> dict:
    points = shapely.MultiPoint(towns[["lon", "lat"]].to_numpy())
    region = shapely.union_all([point.buffer(0.27, quad_segs=3) for point in points.geoms])
    cells = shapely.voronoi_polygons(points, extend_to=region, ordered=True).geoms
    shapes = [shapely.transform(cell & region, lambda xy: xy.round(3)) for cell in cells]
    features = [
        {"type": "Feature", "properties": {"id": id_}, "geometry": shape.__geo_interface__}
        for id_, shape in zip(towns["id"], shapes, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def main() -> None:
    header = ["id", "name", "province", "population", "lat", "lon", "suitability"]
    towns, options = pd.DataFrame(TOWNS, columns=header), {"lineterminator": "\n"}
    towns[header[:-1]].to_csv(FOLDER / "valley-places.csv", index=False, **options)
    cases(towns).to_csv(FOLDER / "valley-cases.csv", **options)
    text = json.dumps(boundaries(towns), separators=(",", ":"))
    (FOLDER / "valley.geojson").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main()
