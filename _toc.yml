format: jb-book
root: book/00-welcome
parts:
  - caption: Part I. Classify
    chapters:
      - file: book/01-flat-spacetime
      - file: book/02-clocks-near-a-mass
      - file: book/03-rotating-black-hole
      - file: book/04-many-free-falls
      - file: book/05-accelerated-twins
  - caption: Part II. Compute
    chapters:
      - file: book/06-metric-to-worldline
      - file: book/07-finding-every-path
      - file: book/08-leaving-the-plane
      - file: book/09-other-spacetimes
  - caption: Part III. Analyse
    chapters:
      - file: book/10-jacobi-by-hand
      - file: book/11-conjugate-points-in-kerr
      - file: book/12-rules-of-thumb
      - file: book/13-what-the-twins-see
  - caption: Part IV. Visit
    chapters:
      - file: book/14-real-black-holes
  - caption: Resources
    chapters:
      - file: book/laboratory
      - file: book/exercises
      - file: book/primer
      - file: book/textbook
      - file: book/instructors
        sections:
          - file: book/grading
      - file: book/paper
      - file: book/glossary
      - file: book/reference
      - file: book/references
