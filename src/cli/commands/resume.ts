import type { Command } from 'commander';
import { registerRequest } from '../request.js';

export function register(program: Command): void {
  registerRequest(program, {
    name: 'resume',
    summary: 'end a freeze',
    description: 'Asks the daemon to follow the data again after gainlock freeze.',
    outcome: 'following the data.',
  });
}
