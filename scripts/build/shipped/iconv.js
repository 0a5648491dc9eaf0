import iconv from 'iconv-lite';

// Its codecs load on first use, which would be after the loan of `require` has ended.
iconv.encodingExists('utf8');

// Not a re-export, which a bundler would follow past this file.
const loaded = iconv;
export default loaded;
