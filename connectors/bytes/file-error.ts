import { InputError } from '../../src/errors.js';

const CAUSES = new Map<string, string>([
  ['ENOENT', 'there is no such file or folder'],
  ['ENOTDIR', 'a part of the path is not a folder'],
  ['EEXIST', 'a part of the path is not a folder'],
  ['EISDIR', 'it is a folder'],
  ['EACCES', 'permission is denied'],
  ['EPERM', 'permission is denied'],
  ['EROFS', 'the file system is read-only'],
  ['ELOOP', 'its symbolic links form a loop'],
  ['ENAMETOOLONG', 'the name is too long'],
]);

/** An InputError where the user's path is at fault; any other error as it is. */
export function fileError(error: unknown, action: 'read' | 'write', path: string): unknown {
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  const isMaking = code === 'ENOENT' && syscall?.startsWith('mkd');
  const cause = isMaking ? 'no folder can be made there' : CAUSES.get(code);
  return cause ? new InputError(`Cannot ${action} ${path}: ${cause}.`) : error;
}
