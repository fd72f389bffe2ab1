"""Writes street.csv, a table of ray-traced paths, with Sionna RT 2.2. The array lies along the scene's x axis."""

import csv

import numpy as np
from sionna import rt

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = 28e9
scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
scene.add(rt.Receiver("base", position=[0, 8, 6]))
scene.add(user := rt.Transmitter("user", position=[0, 0, 1.5]))
solver, reference = rt.PathSolver(), None

with open("street.csv", "w", newline="") as file:
    table = csv.writer(file)
    table.writerow(["slot", "gain_db", "phase_deg", "delay_ns", "aoa_deg", "elevation_deg", "direct"])
    for step, x in enumerate(np.arange(-20, 20, 0.1)):
        user.position = [float(x), -4, 1.5]
        paths = solver(scene, max_depth=3, refraction=False)
        gains, delays_s = (each.ravel() for each in paths.cir(normalize_delays=False, out_type="numpy"))
        aoa, zenith = paths.phi_r.numpy().ravel(), paths.theta_r.numpy().ravel()
        is_direct = ~paths.interactions.numpy().any(axis=0).ravel()
        reference = reference or np.abs(gains).max()
        for k in np.flatnonzero(gains):
            level = 20 * np.log10(abs(gains[k]) / reference), np.angle(gains[k], deg=True), 1e9 * delays_s[k]
            table.writerow([step, *level, np.degrees(aoa[k]), 90 - np.degrees(zenith[k]), int(is_direct[k])])
