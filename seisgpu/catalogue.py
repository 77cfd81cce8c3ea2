"""The commands, listed apart from their code so that `--help` and `import seisgpu` stay quick."""

COMMANDS = {
    "demo": "Simulate a small array and run a study on it.",
    "doctor": "Report the back ends found, and whether they agree.",
    "init": "Write a commented study file.",
    "run": "Run every stage of a study that is not up to date.",
    "scan": "Show what an archive holds, and what a run on it would need.",
    "correlate": "Correlate continuous records and stack them.",
    "export": "Write a store's traces as SAC files.",
    "diagnose": "Find stations with a wrong polarity, clock, azimuth or response.",
    "dispersion": "Measure phase and group velocity on correlations.",
    "zh": "Measure Rayleigh-wave Z/H at each station.",
    "tomography": "Turn path velocities into maps.",
    "eikonal": "Map phase velocity from earthquake surface waves.",
    "merge": "Join noise and earthquake maps.",
    "rf": "Compute receiver functions.",
    "hk": "Estimate crustal thickness and Vp/Vs from receiver functions.",
    "forward": "Compute the dispersion and Z/H of a layered model.",
    "synthetics": "Compute the receiver functions of a layered model.",
    "invert": "Sample shear-velocity profiles that fit the data.",
    "model": "Grid profiles into a 3-D model.",
    "plot": "Draw the figures of any seisgpu file.",
}
