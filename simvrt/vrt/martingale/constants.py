"""Every number in the martingale fit that was chosen and not derived, with its reason.

None of them can bias an estimate, since slopes never see the runs that they correct. They trade
gain against caution or time. `benchmarks/constants.py` halves and doubles each, and shows how
far the results move. For that, read them as `constants.NAME`, and do not import the names.
"""

from simvrt.recording import record

# ---- Whether to use controls at all (fitness.py)

FEWEST_GROUPS = record.FEWEST_GROUPS
# A source with fewer draws than this in all the runs, and none in some, gives a wild slope.
FEWEST_DRAWS = 50
# Draws whose mean lies this many standard errors from the stated one do not have that mean.
WRONG_MEAN_ERRORS = 7
# Beyond this coefficient of variation of the runs' lengths, a fit on short runs fails on long ones.
UNEVEN_LENGTHS = 0.7
# From so many runs on, uneven lengths do the plain interval no harm.
RUNS_FOR_ANY_LENGTHS = 100

# ---- Folds (crossfit.py)

# Each fit sees four fifths of the runs. More folds would see a little more, at a fit each.
FOLDS = 5
# Up to so many groups, a fifth is too much to spare, and each group is a fold of its own.
GROUPS_LEFT_OUT_SINGLY = 10

# ---- The regression on stretches (alignment.py, stretches.py)

# Up to so many basic variables, H has all their products: 78. With more it has two for each.
MOST_PAIRED = 12
# Stretches are as long as leaves about this many rows: twice the controls that a run records.
ROWS_WANTED = 1000
# A stretch is at most a quarter of the window, so that the state's change differs between rows.
FEWEST_HALF_STRETCHES = 8
# More rows would add time and little else.
MOST_ROWS = 16_384
# Lean runs add rows only until all of them hold so many numbers. That is 16 MB, of which a fit
# makes several copies.
MOST_NUMBERS = 4_000_000
# A fit costs rows × columns². So much of that per draw is a small share of the runs' own time.
WORK_PER_DRAW = 1000
# So many columns take some milliseconds, which even the shortest study can afford.
ALWAYS_AFFORDED = 150
# The fit is judged by leaving out one run after another, so it needs rows to spare for that.
COLUMNS_PER_ROW = 0.55
# A state is left out of H if its squared change over a whole window is more than this share of the
# sum of those over the stretches. The share is near 0 if it settles, and 0.5 for a random walk.
WANDERING = 0.2
# Neighbouring stretches share half their slices, and so are correlated by 0.5. Shrinkage takes
# rows as independent, and that understates the variance of a slope by about this factor.
OVERLAP = 1.5
# The share of its own sum of squares that is added to each column's. It is well above the rounding
# of single precision, and too small to shorten a slope that the data support.
RIDGE = 1e-4
# A column whose variation comes from fewer rows than this gets far more ridge. Else one rare event
# would set its slope, and a larger one would be corrected wildly.
SUPPORT = 45
# How steeply that ridge rises. With a tenth of the rows, it then equals the column's own size.
SUPPORT_POWER = 4

# With no warm-up, a slope that grows with a queue levels off, since the run ends before a long one
# clears. So beyond the range of the states that a fit has seen, controls fade by this power.
BEYOND_THE_RANGE = 2

# ---- The ends of the window (ends.py)

# The ends are corrected only if they hold this share of the variance that is left.
ENDS_WORTHWHILE = 0.05
# The next state depends on the simplest controls, which come first. More would mostly add noise.
END_CONTROLS = 80
# That regression is not shrunk, so it takes at most a column for so many rows, and more ridge.
END_ROWS_PER_COLUMN = 3
END_RIDGE = 1e-3
# As `SUPPORT`, for that regression.
END_SUPPORT = 25
# A draw's effect on H is followed back until its variance has faded to this share.
FAINTEST_ECHO = 1e-4

# ---- The regression on whole runs (crossfit.py, many_runs.py)

# With fewer groups to fit on, the noise in even one slope has no finite variance to speak of.
FEWEST_GROUPS_TO_FIT = 6
# With a column for so many groups, the error in the slopes adds at most about half to the variance.
GROUPS_PER_COLUMN = 3
# A block that has no room by that rule is still taken, if it leaves so many degrees of freedom, and
# cuts the error on a left-out group to this share.
FEWEST_LEFT = 3
CLEAR_CUT = 0.4
# Fitted to fewer groups, a curved control goes wild on a run beyond their range.
GROUPS_FOR_CURVES = 20

# ---- One long run (one_run.py)

# The run is cut into so many sections, which are its folds.
SECTIONS = 8
# Fewer slices would leave a section too few stretches.
FEWEST_SLICES = 64
# H has at most a function of the state for so many slices, which leaves rows for the controls.
SLICES_PER_STATE = 12
# A state is tested for drift by von Neumann's ratio, on so many batches. That ratio is 2 for
# independent batches, about 0.15 for a random walk, and nearly 0 for a steady drift.
LEVEL_BATCHES = 64
# Below this ratio a state is left out of H. A higher limit would drop a queue that is only slow.
DRIFTING = 0.05
# An imagined backlog is kept only above this ratio, which a random walk seldom reaches.
SETTLED = 0.6
# The correction's mean is tested on so many batches. On more, a run that happens to be calm would
# seem to refute it.
TESTED_BATCHES = 12

# ---- What the runs can vouch for (guards.py, many_runs.py)

# N occasions can easily miss an event that comes once in N. The interval allows for one of about 7
# standard deviations of an occasion, as overtime at ten times the usual pay is.
UNSEEN_KINK = 14
# Beyond so many occasions that allowance tapers off, since models seldom price rarer events.
RAREST_KINK = 100
# An output that moves in so many slices per run is taken to be moved by any draw. For one that
# moves in fewer, each such slice is one occasion.
MOVES_THROUGHOUT = 8
# After a warm-up, a run of so many draws has an arbitrary length. A value that the model computes
# from it is then an average, and no fine.
LONG_RUN_DRAWS = 1000
# The folds' errors are correlated, which adds between none and all of the jackknife's variance. On
# models with exact answers, it adds about a third.
JACKKNIFE_DIVISOR = 3
# A correction that multiplies the variance by more than this has gone wild, and is not used.
WILD = 9
# The default's interval is at most this much wider than the plain one.
WIDEST = 1.1
# Where it would be wider, the corrected mean is kept if it has at most this share of the variance.
WORTH_KEEPING = 0.8
# How often a sound correction may be refused as implausible. Each refusal costs all the gain.
REFUSED_BY_CHANCE = 1e-7
# How often the states at the ends of the window may seem to bias an estimate, when they do not.
DRIFT_BY_CHANCE = 0.001
# A correction that leaves less than this share of the variance has explained the output exactly.
EXACT = 1e-6
# That is warned of below so many occasions, which rule out a branch that is taken once in 100.
OCCASIONS_FOR_EXACT = 300

# ---- Controls from news (news/)

# A run that was not followed to its end keeps its later noise. So nearly all must have been.
COMPLETE_SHARE = 0.9
# More runs to learn from would add time and little else.
MOST_TEACHERS = 128
MOST_SLICES_TAUGHT = 20_000
# Fewer slices in the window say too little about how one leads to the next.
FEWEST_NEWS_SLICES = 8
# Where the other controls already gain this much, news seldom adds to it, and is not fitted.
GAIN_ENOUGH = 40
# How often sound news may seem to have leaked. That costs some of its source's gain.
LEAK_BY_CHANCE = 1e-5
# That test needs news of each sign in so many slices.
LEAK_SLICES = 30
# An end-of-run output has the occasions of a mean or a count that explains this share of it.
REPEATS = 0.98
# The kinds of news that are looked at, of which the features are made.
MOST_KINDS = 400
# A fit has at most so many features of the states, and as many of the news.
MOST_FEATURES = 96
# And so many of each may depend on the clock, or be multiplied by another.
MOST_LEADING = 16
# A state that varies by less than this, squared, in units of one process, is left out.
FAINTEST_STATE = 0.01
# A queue is far behind if those in it at the end have waited for this share of the run.
LONG_WAIT = 0.1
# A slope that follows the clock is a broken line through so many points: about one for each two
# hours of a day that is open for most of it.
TENTS = 9
# An error is blamed on earlier features, with a weight that fades to this share over one part in
# `FADING_SLICES` of the run. A longer memory depends less on V being right, but is noisier.
FADING = 0.64
FADING_SLICES = 128
# As `SUPPORT`, for the features of the news and of the states.
NEWS_SUPPORT = 20
# News whose variation comes from fewer slices than this gets no slope at all.
LEAST_SUPPORT = 6
# The share of the errors' variance that is taken as noise. The errors grow with the slopes, so at
# the full share the priors would shrink all slopes together.
TRUST = 0.1
# The first guesses at the variances, for an output whose slices have variance 1: of the error, and
# of the slope of a main feature.
FIRST_NOISE = 0.3
FIRST_PRIOR = 3
# Times that for a member of a sum, for a second measure of a spot, and for a product.
MINOR_PRIOR = 0.2
# That first guess counts as this share of one well-known slope.
PRIOR_WEIGHT = 0.1
# Until the first fit has shown how long the model remembers, a run is taken to be so many memories.
FIRST_MEMORIES = 10
# In rows. The ages' slopes are known well, and this only separates ages that repeat each other.
RETIMING_RIDGE = 3
