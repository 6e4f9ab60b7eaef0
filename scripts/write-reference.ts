import { fileURLToPath } from 'node:url';
import { optionReference } from './reference.ts';
import { rewriteSection } from './sections.ts';

rewriteSection(fileURLToPath(new URL('../docs/options.md', import.meta.url)), 'options', optionReference());
