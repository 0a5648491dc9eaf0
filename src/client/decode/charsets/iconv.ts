// iconv-lite with its codecs, for `import()`. It would load them on first use, by a `require` that an ESM bundle has
// only while this module loads. See scripts/build/require-shim.js.
import library from 'iconv-lite';

library.encodingExists('utf8');

// Not a re-export, which a bundler would follow past this file.
export const iconv = library;
