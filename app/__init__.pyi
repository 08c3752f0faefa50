# The public names. Each is a promise to users: see docs/reference.md.
from . import plots as plots
from . import validation as validation
from .datasets.balance_sheets import BalanceSheets as BalanceSheets
from .datasets.errors import InputError as InputError
from .datasets.errors import InterbankWarning as InterbankWarning
from .datasets.network import TemporalNetwork as TemporalNetwork
from .datasets.readers.balance_sheets import read_balance_sheets as read_balance_sheets
from .datasets.readers.read import read as read
from .datasets.writers import write as write
from .html_report.page import report as report
from .inference.calibration import calibration_study as calibration_study
from .inference.comparison import compare as compare
from .inference.fitness.active_banks import select_active_banks as select_active_banks
from .inference.fitting import fit as fit
from .inference.memory.loo import compare_loo as compare_loo
from .inference.result import Fit as Fit
from .inference.smc.simulator import pymc_simulator as pymc_simulator
from .inference.storage import load as load
from .simulators.compensation.model import CompensationModel as CompensationModel
from .simulators.fitness.model import FitnessModel as FitnessModel
from .simulators.fitness.resilience import peak_and_recovery as peak_and_recovery
from .simulators.fitness.static import static_fitness as static_fitness
from .simulators.memory.model import MemoryModel as MemoryModel
from .simulators.nulls.model import NullModel as NullModel
from .simulators.strategy.model import StrategyModel as StrategyModel
from .simulators.trust.model import TrustModel as TrustModel
from .validation.census import triad_census as triad_census
from .validation.describe import describe as describe
from .validation.link_test import validate_links as validate_links
from .validation.link_test import validated_network as validated_network
from .validation.motifs import motif_tally as motif_tally
from .validation.motifs import motif_test as motif_test
from .validation.null_test import null_test as null_test
from .validation.power_law import fit_power_law as fit_power_law
from .validation.sweep import sweep as sweep

__version__: str
