import type { Command } from 'commander';
import { registerRequest } from '../request.js';

export function register(program: Command): void {
  registerRequest(program, {
    name: 'freeze',
    summary: "keep a live array's gains as they are",
    description: 'Asks the daemon to keep the gains as they are, across restarts too, until gainlock resume.',
    outcome: 'frozen. The gains stand until gainlock resume.',
  });
}
