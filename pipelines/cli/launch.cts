#!/usr/bin/env node
// The command's entry. It is CommonJS because that starts sooner.
import bundle = require('./bundle.cjs');

bundle.run();
