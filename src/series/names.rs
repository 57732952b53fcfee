//! What the words of a heading say, and whether a name that the user typed is that heading.

use super::text::folded;
use encoding_rs::Encoding;

/// Words, parted by spaces. One that ends in `*` may be any part of a heading, as in scripts without spaces.
#[derive(Clone, Copy)]
pub struct Words(&'static str);

pub const TIME: Words = Words(
    "time date datetime timestamp datum zeit zeitstempel fecha tarih serial unix epoch data dato tijd tid tidpunkt \
     horodate uhrzeit period mtu ts дата время 時間* 时间* 日時* 日期* 日付*",
);
/// Those of [`TIME`] that no quantity is called.
pub const TIME_ONLY: Words =
    Words("time date datetime timestamp datum zeit zeitstempel fecha tarih serial unix epoch");
pub const YEAR: Words = Words("year yr yy yyyy jahr año ano anno année annee jaar år rok yıl год 年*");
pub const MONTH: Words = Words("month mo mon mm monat mes mês mese mois maand månad måned ay месяц 月*");
pub const DAY: Words = Words("day dy dd tag dia día giorno jour dag gün день 日*");
pub const DAY_OF_YEAR: Words = Words("doy yday jday jul julian dayofyear*");
pub const HOUR: Words = Words(
    "hour hours hr hh he hb hourending stunde std hora heure heures saat ora uur godzina godz hodina óra timme tunti \
     час часы ώρα 時* 时* 시간*",
);
pub const MINUTE: Words = Words("minute minutes min mi mn mm minuto minuut 分*");
/// Parts of a day, or of an hour.
pub const PERIOD: Words = Words(
    "period settlementperiod periodid interval time periodo período periode période perioda okres quarter qh \
     viertelstunde kwartier cuarto quarto slot block pte ptu isp sp tp halfhour half interv* コマ* 時刻*",
);
pub const START: Words = Words(
    "start begin beginning starting from von ab anfang beginn van début debut desde inicio inizio hb fra från od \
     začátek alkamisaika starttime* startdate* starttijd* begintijd* starttid*",
);
pub const END: Words = Words(
    "end ending he hourending bis to ende tot tm eind fin hasta fine until till til slut konec päättymisaika \
     ends ended thru through até fino jusqu tom loppu koniec endzeit* enddatum* einde* \
     endtime* enddate* intervalend* eindtijd* sluttid* czasdo*",
);
/// Of a heading that is surely a load's.
pub const LOAD_UNIT: Words = Words("wh kwh mwh gwh kw mw gw");
/// Of what is metered. Alone, such a word may head a load as well as the meter's number.
pub const METER: Words = Words(
    "meter member customer account household site device contador compteur contatore zähler zaehler medidor mätare \
     måler licznik kunde cliente client klant point",
);
/// Of a number that names or describes a meter, and measures nothing.
pub const IDENTIFIER: Words = Words(
    "id no nr num number nummer numéro numero número code index row serial mpan mprn nmi ean esiid pod pdl prm cups \
     cpe gsrn icp malo zählpunkt* zaehlpunkt* zählernummer zaehlernummer zählernr kundennummer meternummer meterid \
     zip postcode plz channel multiplier version duration length",
);
/// Of a code that says how good a value is.
pub const STATUS: Words = Words(
    "quality qual flag flags status state qualität qualitaet qualité statut état estado calidad stato qualità \
     kwaliteit kvalitet",
);
/// Of a flag that is 0 or 1.
pub const FLAG: Words = Words(
    "is valid validity validated estimated estimate estimation actual substituted interpolated imputed missing outage \
     holiday weekend dst ersatzwert geschätzt estimé estimado estimada stimato geschat",
);
pub const REMARK: Words = Words(
    "note notes remark remarks comment comments bemerkung hinweis kommentar remarque commentaire opmerking",
);
/// Of a time at which a row was written, and not the time that it is for.
pub const REVISED: Words = Words(
    "issue issued run created creation received loaded posted version emisión changed* updat* revis* modif* publi*",
);
/// Of a flag on the second run of a repeated hour.
pub const REPEATED: Words = Words("repeat* dst");
pub const LOCAL: Words = Words("local lokal locale");
pub const ZONE: Words = Words("timezone* zeitzone* tz utcoffset* fuseau");
pub const POWER: Words = Words("power leistung* potencia potenza potência puissance vermogen effekt");
pub const UNIT: Words = Words(
    "unit units uom unite unité unidad unidade unità enhet enhed eenheid yksikkö jednostka einheit* 単位* 单位*",
);
/// Of what meter files give beside a load.
pub const OTHER_QUANTITY: Words = Words(
    "price prices preis prix precio prezzo cost costs kosten betrag amount tax temp temperature temperatur température \
     temperatura humidity voltage spannung tension frequency carbon emissions co2* powerfactor* standingcharge* cosphi* °c* °f*",
);
pub const MONEY: Words =
    Words("price prices preis prix precio prezzo lmp lbmp rrp cost eur usd gbp $* €* £* /mwh* /kwh*");

/// In lower case. `HourUTC` and `hour_utc` are both two words, and `kWh` is one as well as two.
pub fn words(name: &str) -> Vec<String> {
    let mut found = Vec::new();
    for token in name.split(|c: char| !c.is_alphabetic()).filter(|token| !token.is_empty()).take(40) {
        let letters: Vec<char> = token.chars().take(80).collect();
        let opens_word = |place: &usize| {
            letters[*place].is_uppercase()
                && (letters[place - 1].is_lowercase()
                    || letters.get(place + 1).is_some_and(|next| next.is_lowercase()))
        };
        let cuts: Vec<usize> =
            [0].into_iter().chain((1..letters.len()).filter(opens_word)).chain([letters.len()]).collect();
        found.push(letters.iter().collect::<String>().to_lowercase());
        if cuts.len() > 2 {
            found.extend(
                cuts.windows(2).map(|cut| letters[cut[0]..cut[1]].iter().collect::<String>().to_lowercase()),
            );
        }
    }
    found
}

impl Words {
    pub fn are_in(self, name: &str) -> bool {
        let (words, joined) = (words(name), folded(name).replace(' ', ""));
        self.0.split_whitespace().any(|known| match known.strip_suffix('*') {
            Some(part) => joined.contains(part),
            None => words.iter().any(|word| word == known),
        })
    }
}

/// A heading without the unit in its brackets.
pub fn bare(name: &str) -> &str {
    name.trim_start_matches('#').split(['[', '(']).next().unwrap_or("").trim()
}

/// A name that the user typed.
pub struct Wanted<'a> {
    pub text: &'a str,
    /// Folded: itself, and how it would look if the file were in another code page than was guessed.
    spellings: Vec<String>,
    is_guessed: bool,
}

/// How much a match forgives, the least first.
#[derive(Clone, Copy)]
pub enum Leniency {
    Exact,
    Spelling,
    Unit,
    LostLetters,
}

impl Leniency {
    pub const ALL: [Self; 4] = [Self::Exact, Self::Spelling, Self::Unit, Self::LostLetters];
}

impl<'a> Wanted<'a> {
    pub fn new(text: &'a str, guessed: Option<&'static Encoding>) -> Self {
        const CODE_PAGES: &str = "windows-1250 windows-1251 windows-1252 windows-1253 windows-1254 windows-1255 windows-1256 \
            windows-1257 windows-874 iso-8859-2 iso-8859-15 koi8-r ibm866 macintosh gbk big5 shift_jis euc-jp euc-kr utf-8";
        let misread = |label: &str| {
            let (bytes, _, lost) = Encoding::for_label(label.as_bytes())?.encode(text);
            let seen =
                guessed?.decode_without_bom_handling_and_without_replacement(&bytes).filter(|_| !lost)?;
            Some(folded(&seen))
        };
        let others = CODE_PAGES.split_whitespace().filter(|_| !text.is_ascii()).filter_map(misread);
        Self {
            text,
            spellings: [folded(text)].into_iter().chain(others).collect(),
            is_guessed: guessed.is_some(),
        }
    }

    pub fn is(&self, name: &str, leniency: Leniency) -> bool {
        match leniency {
            Leniency::Exact => name == self.text,
            Leniency::Spelling => self.spellings.contains(&folded(name)),
            Leniency::Unit => self.spellings.contains(&folded(bare(name))),
            Leniency::LostLetters => {
                self.is_guessed && [name, bare(name)].iter().any(|name| self.has_lost_letters(name))
            }
        }
    }

    /// The code pages of DOS turn a few accented letters into signs. Another letter would make another word.
    fn has_lost_letters(&self, name: &str) -> bool {
        let (wanted, name) = (&self.spellings[0], folded(name));
        let fits = |(own, seen): (char, char)| {
            own == seen || (!own.is_ascii() && !seen.is_ascii() && !seen.is_alphabetic())
        };
        wanted.chars().count() == name.chars().count()
            && 2 * wanted.chars().filter(char::is_ascii).count() > wanted.chars().count()
            && wanted.chars().zip(name.chars()).all(fits)
    }
}
