import { crossValidate } from '../../jobs/fit/fit.js';
import { crossValidateOptions } from '../../runtime/options/fit-options.js';
import type { CommandSpec } from '../command.js';
import { pathCommand } from '../path-command.js';

export const command: CommandSpec = pathCommand(crossValidateOptions, crossValidate);
