import { fit } from '../../fit/fit.js';
import { fitOptions } from '../../fit/options.js';
import type { CommandSpec } from '../command.js';
import { pathCommand } from '../path-command.js';

export const command: CommandSpec = pathCommand(fitOptions, fit);
