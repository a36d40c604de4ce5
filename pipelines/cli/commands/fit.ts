import { fit } from '../../jobs/fit/fit.js';
import { fitOptions } from '../../runtime/options/fit-options.js';
import type { CommandSpec } from '../command.js';
import { pathCommand } from '../path-command.js';

export const command: CommandSpec = pathCommand(fitOptions, fit);
