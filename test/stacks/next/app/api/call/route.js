import { entries } from '../../../../entries.mjs';
import scenario from '../../../../scenario.cjs';

// A static route runs during the build, in the bundled code, and its reply is left in a file.
export const dynamic = 'force-static';

export async function GET() {
  return new Response(await scenario.run(entries));
}
