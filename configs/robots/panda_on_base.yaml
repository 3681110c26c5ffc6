# The Panda on the deck of a mobile base, with a cabinet behind it.
extends: panda
shapes:
  deck: {link: panda_link0, box: [1.0, 0.7, 0.4], position: [-0.25, 0, -0.2]}
  cabinet: {link: panda_link0, box: [0.4, 0.7, 0.7], position: [-0.55, 0, 0.35]}
pairs:
  ignore: [[deck, panda_link1], [deck, panda_link2], [cabinet, panda_link1], [cabinet, panda_link2]]
