# The default tuning: every key at its default. docs/configuration.md lists them.
# To change some, write a file with `extends: default` and those keys.
period: 0.01
