"""The peer: stormpy alone, with symmetry reduction and don't-care propagation.

plain_storm.py FILE PROPERTY modular|whole
"""

import sys

import stormpy
import stormpy.dft

if __name__ == "__main__":
    path, formula, mode = sys.argv[1:]
    stormpy.developer.set_log_level(stormpy.developer.LogLevel.OFF)
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(path))
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = mode == "modular"
    print(
        *stormpy.dft.analyze_dft(tree, stormpy.parse_properties(formula), environment=environment)
    )
