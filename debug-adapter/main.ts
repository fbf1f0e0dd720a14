// The adapter that VS Code starts.
import { serveDap } from "./serve";

void serveDap(process.stdin, process.stdout).then(() => process.exit(0));
