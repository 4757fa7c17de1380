"""From a file to series: each format gives a grid of cells, and one parser reads every grid."""
