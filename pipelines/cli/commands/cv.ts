import { crossValidate } from '../../fit/fit.js';
import { crossValidateOptions } from '../../fit/options.js';
import type { CommandSpec } from '../command.js';
import { pathCommand } from '../path-command.js';

export const command: CommandSpec = pathCommand(crossValidateOptions, crossValidate);
