//! The keywords, in many languages, that show what a column holds by its heading. No rule goes by the name of
//! a publisher.

use super::text::folded;

/// A list of words in lower case, separated by spaces. Each must match a whole word of a heading, except that
/// one ending in `*` may match any part of it. That serves compound words, and scripts that have no spaces.
#[derive(Clone, Copy)]
pub struct Keywords(&'static str);

/// Words that may head a column of dates or times.
pub const TIME: Keywords = Keywords(
    "time date datetime timestamp datum zeit zeitstempel fecha tarih serial unix epoch data dato tijd tid tidpunkt \
     horodate uhrzeit period mtu ts дата время 時間* 时间* 日時* 日期* 日付*",
);
/// The words of [`TIME`] that never head a column of values, as "data" or "period" might.
pub const TIME_ONLY: Keywords =
    Keywords("time date datetime timestamp datum zeit zeitstempel fecha tarih serial unix epoch");
pub const YEAR: Keywords = Keywords("year yr yy yyyy jahr año ano anno année annee jaar år rok yıl год 年*");
pub const MONTH: Keywords =
    Keywords("month mo mon mm monat mes mês mese mois maand månad måned ay месяц 月*");
pub const DAY: Keywords = Keywords("day dy dd tag dia día giorno jour dag gün день 日*");
pub const DAY_OF_YEAR: Keywords = Keywords("doy yday jday jul julian dayofyear*");
pub const HOUR: Keywords = Keywords(
    "hour hours hr hh he hb hourending stunde std hora heure heures saat ora uur godzina godz hodina óra timme tunti \
     час часы ώρα 時* 时* 시간*",
);
pub const MINUTE: Keywords = Keywords("minute minutes min mi mn mm minuto minuut 分*");
/// Words for the numbered parts of a day or of an hour, such as a market's settlement periods.
pub const PERIOD: Keywords = Keywords(
    "period settlementperiod periodid interval time periodo período periode période perioda okres quarter qh \
     viertelstunde kwartier cuarto quarto slot block pte ptu isp sp tp halfhour half interv* コマ* 時刻*",
);
/// Words which say that a time is the start of its step. "HB" is "hour beginning".
pub const START: Keywords = Keywords(
    "start begin beginning starting from von ab anfang beginn van début debut desde inicio inizio hb fra från od \
     začátek alkamisaika starttime* startdate* starttijd* begintijd* starttid*",
);
/// Words which say that a time is the end of its step. "HE" is "hour ending".
pub const END: Keywords = Keywords(
    "end ending he hourending bis to ende tot tm eind fin hasta fine until till til slut konec päättymisaika \
     ends ended thru through até fino jusqu tom loppu koniec endzeit* enddatum* einde* \
     endtime* enddate* intervalend* eindtijd* sluttid* czasdo*",
);
/// Units which show that a column is a load, whatever else its heading says.
pub const LOAD_UNIT: Keywords = Keywords("wh kwh mwh gwh kw mw gw");
/// Words for what is metered. By itself, such a word may head either a load or the meter's number.
pub const METER: Keywords = Keywords(
    "meter member customer account household site device contador compteur contatore zähler zaehler medidor mätare \
     måler licznik kunde cliente client klant point",
);
/// Words for a number that identifies or describes a meter, and measures nothing.
pub const IDENTIFIER: Keywords = Keywords(
    "id no nr num number nummer numéro numero número code index row serial mpan mprn nmi ean esiid pod pdl prm cups \
     cpe gsrn icp malo zählpunkt* zaehlpunkt* zählernummer zaehlernummer zählernr kundennummer meternummer meterid \
     zip postcode plz channel multiplier version duration length",
);
/// Words for a code that says how reliable a value is.
pub const STATUS: Keywords = Keywords(
    "quality qual flag flags status state qualität qualitaet qualité statut état estado calidad stato qualità \
     kwaliteit kvalitet",
);
/// Words for a flag that is 0 or 1.
pub const FLAG: Keywords = Keywords(
    "is valid validity validated estimated estimate estimation actual substituted interpolated imputed missing outage \
     holiday weekend dst ersatzwert geschätzt estimé estimado estimada stimato geschat",
);
pub const REMARK: Keywords = Keywords(
    "note notes remark remarks comment comments bemerkung hinweis kommentar remarque commentaire opmerking",
);
/// Words for the time at which a row was written, as opposed to the time that it is about.
pub const REVISED: Keywords = Keywords(
    "issue issued run created creation received loaded posted version emisión changed* updat* revis* modif* publi*",
);
/// Words for a flag that marks the second run of the repeated hour, when the clocks go back.
pub const REPEATED: Keywords = Keywords("repeat* dst");
pub const LOCAL: Keywords = Keywords("local lokal locale");
pub const ZONE: Keywords = Keywords("timezone* zeitzone* tz utcoffset* fuseau");
pub const POWER: Keywords = Keywords("power leistung* potencia potenza potência puissance vermogen effekt");
pub const UNIT: Keywords = Keywords(
    "unit units uom unite unité unidad unidade unità enhet enhed eenheid yksikkö jednostka einheit* 単位* 单位*",
);
/// Words for the quantities that meter files often give beside a load.
pub const OTHER_QUANTITY: Keywords = Keywords(
    "price prices preis prix precio prezzo cost costs kosten betrag amount tax temp temperature temperatur température \
     temperatura humidity voltage spannung tension frequency carbon emissions co2* powerfactor* standingcharge* cosphi* °c* °f*",
);
/// Words for energy that a customer feeds into the grid.
pub const EXPORT: Keywords = Keywords("export exported exports generation feed einspeisung");
/// Words for the output of a customer's panels.
pub const GENERATION: Keywords = Keywords(
    "pv solar gen generation generated production erzeugung photovolta* fotovolta* opwek producción produzione",
);
/// Words for imports less exports.
pub const NET: Keywords = Keywords("net netto saldo");
pub const REACTIVE: Keywords = Keywords("reactive apparent réactive reactiva reattiva blind* schein*");
/// Words and signs which show that a column holds prices or costs.
pub const MONEY: Keywords =
    Keywords("price prices preis prix precio prezzo lmp lbmp rrp cost eur usd gbp $* €* £* /mwh* /kwh*");

/// Words for plugging a vehicle in, and for unplugging it.
pub const PLUG_IN: Keywords =
    Keywords("in plugin* connect* arriv* ankunft* llegada arrivo aankomst* ankomst* tilkobl*");
pub const PLUG_OUT: Keywords = Keywords(
    "out stop stopp plugout* unplug* disconnect* depart* départ leave abfahrt* salida partenza vertrek* frakobl*",
);
/// Words for whose vehicle a charging session is.
pub const DRIVER: Keywords = Keywords(
    "user driver owner home house name vehicle car ev userid nutzer fahrer fahrzeug utilisateur usuario utente gebruiker bruker",
);
pub const ENERGY: Keywords =
    Keywords("energ* énerg* kwh* consumption usage verbrauch* verbruik* forbruk* lademenge*");
/// Words for the size or the state of a vehicle's battery.
pub const BATTERY: Keywords = Keywords("capacity soc requested batter* kapazität*");
pub const DURATION: Keywords = Keywords("duration hours minutes dauer* durée duración durata duur varighet");
pub const UTC: Keywords = Keywords("utc gmt");

/// The words of a heading, in lower case. A word in camel case is given both whole and in its parts, so
/// `HourUTC` matches "hour" and "utc", and `kWh` still matches "kwh".
pub fn words(name: &str) -> Vec<String> {
    let lower_case = |letters: &[char]| letters.iter().collect::<String>().to_lowercase();
    let mut words = Vec::new();
    // The limits keep a huge cell from costing much time.
    for token in name.split(|c: char| !c.is_alphabetic()).filter(|token| !token.is_empty()).take(40) {
        let letters: Vec<char> = token.chars().take(80).collect();
        let opens_word = |index: &usize| {
            letters[*index].is_uppercase()
                && (letters[index - 1].is_lowercase()
                    || letters.get(index + 1).is_some_and(|next| next.is_lowercase()))
        };
        let bounds: Vec<usize> =
            [0].into_iter().chain((1..letters.len()).filter(opens_word)).chain([letters.len()]).collect();
        words.push(lower_case(&letters));
        if bounds.len() > 2 {
            words.extend(bounds.windows(2).map(|pair| lower_case(&letters[pair[0]..pair[1]])));
        }
    }
    words
}

impl Keywords {
    /// Whether the heading `name` has any of these keywords.
    pub fn are_in(self, name: &str) -> bool {
        let words = words(name);
        let joined = folded(name).replace(' ', "");
        self.0.split_whitespace().any(|known| match known.strip_suffix('*') {
            Some(part) => joined.contains(part),
            None => words.iter().any(|word| word == known),
        })
    }
}

/// A heading without a leading `#` and without the unit in brackets: `Load [MW]` becomes `Load`.
pub fn bare(name: &str) -> &str {
    name.trim_start_matches('#').split(['[', '(']).next().unwrap_or("").trim()
}
