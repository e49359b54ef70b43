format: jb-book
root: book/intro
parts:
  - caption: Start here
    chapters:
      - file: book/exercises
  - caption: I. First steps
    numbered: true
    chapters:
      - file: book/part1/01-monte-carlo-method
      - file: book/part1/02-inversion-and-rejection
  - caption: II. Integrals and variance
    numbered: true
    chapters:
      - file: book/part2/03-integration
      - file: book/part2/04-four-ways-to-pi
      - file: book/part2/05-generating-variables
  - caption: III. The classical toolkit
    numbered: true
    chapters:
      - file: book/part3/06-how-fast
      - file: book/part3/07-classical-samplers
      - file: book/part3/08-variance-reduction-for-an-option
  - caption: IV. Paths and prices
    numbered: true
    chapters:
      - file: book/part4/09-limit-theorems
      - file: book/part4/10-exact-and-approximate-sampling
      - file: book/part4/11-brownian-motion-and-euler
      - file: book/part4/12-bridges-and-maxima
      - file: book/part4/13-variance-reduction-in-finance
      - file: book/part4/14-strata-and-low-discrepancy
  - caption: V. Dependence and chains
    numbered: true
    chapters:
      - file: book/part5/15-mixtures-and-dependence
      - file: book/part5/16-rare-events
      - file: book/part5/17-markov-chain-monte-carlo
      - file: book/part5/18-processes-and-interpolation
      - file: book/part5/19-mirrors-and-controls
  - caption: VI. Modern practice
    numbered: true
    chapters:
      - file: book/part6/20-randomised-points
      - file: book/part6/21-a-billion-samples
      - file: book/part6/22-multilevel
      - file: book/part6/23-sensitivities
      - file: book/part6/24-early-exercise
  - caption: VII. Data, and methods that adapt
    numbered: true
    chapters:
      - file: book/part7/25-from-data-to-a-posterior
      - file: book/part7/26-following-the-gradient
      - file: book/part7/27-many-modes-and-the-evidence
      - file: book/part7/28-particle-filters
      - file: book/part7/29-proposals-that-learn
      - file: book/part7/30-jumps-quantiles-and-risk
  - caption: Solutions
    chapters:
      - file: book/solutions/01-monte-carlo-method
      - file: book/solutions/02-inversion-and-rejection
      - file: book/solutions/03-integration
      - file: book/solutions/04-four-ways-to-pi
      - file: book/solutions/05-generating-variables
      - file: book/solutions/06-how-fast
      - file: book/solutions/07-classical-samplers
      - file: book/solutions/08-variance-reduction-for-an-option
      - file: book/solutions/09-limit-theorems
      - file: book/solutions/10-exact-and-approximate-sampling
      - file: book/solutions/11-brownian-motion-and-euler
      - file: book/solutions/12-bridges-and-maxima
      - file: book/solutions/13-variance-reduction-in-finance
      - file: book/solutions/14-strata-and-low-discrepancy
      - file: book/solutions/15-mixtures-and-dependence
      - file: book/solutions/16-rare-events
      - file: book/solutions/17-markov-chain-monte-carlo
      - file: book/solutions/18-processes-and-interpolation
      - file: book/solutions/19-mirrors-and-controls
      - file: book/solutions/20-randomised-points
      - file: book/solutions/21-a-billion-samples
      - file: book/solutions/22-multilevel
      - file: book/solutions/23-sensitivities
      - file: book/solutions/24-early-exercise
      - file: book/solutions/25-from-data-to-a-posterior
      - file: book/solutions/26-following-the-gradient
      - file: book/solutions/27-many-modes-and-the-evidence
      - file: book/solutions/28-particle-filters
      - file: book/solutions/29-proposals-that-learn
      - file: book/solutions/30-jumps-quantiles-and-risk
  - caption: The library
    chapters:
      - file: book/reference/api
      - file: book/library/estimates
      - file: book/library/sampling
      - file: book/library/variance
      - file: book/library/processes
      - file: book/library/qmc
      - file: book/library/multilevel
      - file: book/library/mcmc
      - file: book/library/smc
      - file: book/library/rare
      - file: book/library/finance
      - file: book/library/course
      - file: book/library/datasets
      - file: book/library/verify
      - file: book/library/grading
  - caption: Reference
    chapters:
      - file: book/reference/choosing
      - file: book/reference/notation
      - file: book/reference/terms
      - file: book/reference/bibliography
      - file: book/reference/sources
      - file: book/reference/map
      - file: book/reference/corrections
      - file: book/reference/lecturers
