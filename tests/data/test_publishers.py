"""Small files in the layouts that statistics offices, central banks and programs export."""

import numpy as np
import pandas as pd
import pytest

import qpm

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")

# Each holds 1.5, no value and 2.5 from the first period: the series' name, that period, and the text.
EXPORTS = {
    "FRED": ("GDPC1", "1995Q1", "observation_date,GDPC1\n1995-01-01,1.5\n1995-04-01,\n1995-07-01,2.5"),
    "FRED-QD": ("GDPC1", "1995Q1", "sasdate,GDPC1\ntransform,5\n3/1/1995,1.5\n6/1/1995,\n9/1/1995,2.5"),
    "Federal Reserve": (
        "RIFSPFF_N.M",
        "1995-01",
        "Series Description,Federal funds rate\nUnit:,Percent\nMultiplier:,1\nTime Period,RIFSPFF_N.M\n"
        "1995-01,1.5\n1995-02,ND\n1995-03,2.5",
    ),
    "BEA": (
        "Output",
        "1995Q3",
        "Table 1\nLine,,1995,,1996\n,,Q3,Q4,Q1\n1,Output,1.5,---,2.5\n2,Imports,1,2,3",
    ),
    "BLS": (
        "CUUR0",
        "1995-01",
        "Series ID,Year,Period,Label,Value\nCUUR0,1995,M01,1995 Jan,1.5\nCUUR0,1995,M03,1995 Mar,2.5\n"
        "CUUR0,1995,M02,1995 Feb,-",
    ),
    "Eurostat's bulk file": (
        "Q,B1GQ,DE",
        "1995Q1",
        "freq,na_item,geo\\TIME_PERIOD\t1995-Q1 \t1995-Q2 \t1995-Q3 \nQ,B1GQ,DE\t1.5 \t: c\t2.5 ep\n"
        "Q,B1GQ,FR\t1 b\t2 \t3 ",
    ),
    "Eurostat's sheet": (
        "France",
        "1995Q1",
        "Last updated:,10/01/2024 23:00\n\nTIME,1995-Q1,,1995-Q2,,1995-Q3,\nGEO (Labels),,,,,,\n"
        "Germany,1,,2,p,3,p\nFrance,1.5,e,:,,2.5,\n\nSpecial value\n:,not available",
    ),
    "Eurostat's SDMX": (
        "DE",
        "1995Q1",
        "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\nN,20/12/23 23:00:00,DE,1995-Q1,1.5,\n"
        "N,20/12/23 23:00:00,DE,1995-Q3,2.5,p\nN,20/12/23 23:00:00,FR,1995-Q1,9,",
    ),
    "ECB": (
        "HICP",
        "1995-01",
        "DATE,TIME PERIOD,HICP\n1995-01-31,1995Jan,1.5\n1995-02-28,1995Feb,\n1995-03-31,1995Mar,2.5",
    ),
    "Bundesbank": (
        "BBDP1",
        "1995-01",
        ";BBDP1;BBDP1_FLAGS\nEinheit;2020=100;\nStand vom;16.01.2024 08:12:11 Uhr;\n1995-01;1,5;\n"
        "1995-02;.;Kein Wert vorhanden\n1995-03;2,5;",
    ),
    "Bank of Canada": (
        "V416",
        "1995-01",
        "SERIES\nid,label,description\nV416,CPI,Total CPI\n\nOBSERVATIONS\ndate,V416\n1995-01-01,1.5\n"
        "1995-02-01,\n1995-03-01,2.5",
    ),
    "Statistics Canada": (
        "Food",
        "1995-01",
        "REF_DATE,GEO,Products,UOM_ID,VALUE\n1995-01,Canada,All,17,9\n1995-01,Canada,Food,17,1.5\n"
        "1995-03,Canada,Food,17,2.5",
    ),
    "Reserve Bank of Australia": (
        "GCPIAG",
        "1995Q2",
        "G1 INFLATION\nTitle,Consumer prices\nUnits,Index\nPublication date,26-Oct-2023\nSeries ID,GCPIAG\n"
        "Jun-1995,1.5\nSep-1995,\nDec-1995,2.5",
    ),
    "OECD with labels": (
        "CP",
        "1995Q1",
        "ACTION,REF_AREA,Reference area,MEASURE,Measure,TIME_PERIOD,Time period,OBS_VALUE,Observation value\n"
        "I,ISR,Israel,CP,Prices,1995-Q3,,2.5,\nI,ISR,Israel,IR,Rate,1995-Q2,,9,\nI,ISR,Israel,CP,Prices,1995-Q1,,1.5,",
    ),
    "SDMX with no dimension": ("value", "1995Q1", "TIME_PERIOD,OBS_VALUE\n1995-Q1,1.5\n1995-Q3,2.5"),
    "IMF outlook": (
        "PCPI",
        "1995",
        "ISO\tWEO Subject Code\tCountry\t1995\t1996\t1997\tEstimates Start After\n"
        "ISR\tNGDP_R\tIsrael\t1,234.567\t1,300.100\tn/a\t2022\nISR\tPCPI\tIsrael\t1.500\t--\t2.500\t2022",
    ),
    "BIS": ("IL", "1995-11", "REF_AREA,1995,1995-11,1995-12,1996,1996-01\nIL,,1.5,,,2.5"),
    "World Bank": (
        "Israel",
        "1995",
        "Data Source,WDI,\n\nLast Updated Date,2023-12-18,\n\nCountry Name,Indicator Name,1995,1996,1997,\n"
        "Israel,Growth,1.5,,2.5,\nItaly,Growth,1,2,3,",
    ),
    "World Bank's DataBank": (
        "CPI",
        "1995",
        "Series,1995 [YR1995],1996 [YR1996],1997 [YR1997]\nCPI,1.5,..,2.5",
    ),
    "Roman months": ("gdp", "1995Q1", "Period,gdp\n1995 I-III,1.5\n1995 IV-VI,..\n1995 VII-IX,2.5"),
    "spans of months": ("gdp", "1995Q1", "Period,gdp\nJan-Mar 1995,1.5\nApr-Jun 1995,\nJul-Sep 1995,2.5"),
    "Hebrew quarters": ("תוצר", "1995Q1", "תקופה,תוצר\nרבעון א' 1995,1.5\nרבעון ב' 1995,\nרבעון ג' 1995,2.5"),
    "Hebrew months": ("מדד", "1995-02", "מדד,תאריך\n1.5,פבר-95\n,מרס-95\n2.5,אפריל 1995"),
    "trimesters": ("pib", "1995Q1", "Periodo;pib\n1995T1;1,5\n1995T2;\n1995T3;2,5"),
    "a year stated once": ("gdp", "1995Q3", "date,gdp\n1995 Q3,1.5\nQ4,\n1996 Q1,2.5"),
    "years in rows of their own": ("gdp", "1995Q3", "date,gdp\n1995,\nQ3,1.5\nQ4,\n1996,\nQ1,2.5"),
    "units beside the dates' header": ("dy", "1995Q1", ",dy\nQuarter,% q/q\n1995Q1,1.5\n1995Q2,\n1995Q3,2.5"),
    "R": ("gdp", "1995Q1", '"","date","gdp"\n"1","1995 Q1",1.5\n"2","1995 Q2",NA\n"3","1995 Q3",2.5'),
    "Stata": ("gdp", "1995Q1", "date,gdp\n01jan1995,1.5\n01apr1995,.\n01jul1995,2.5"),
    "Excel's hint": ("gdp", "1995Q1", "sep=|\ndate|gdp\n1995Q1|1.5\n1995Q2|\n1995Q3|2.5"),
    "aligned text": ("gdp", "1995Q1", "DATE        gdp\n1995-01-01  1.5\n1995-04-01  NA\n1995-07-01  2.5"),
}


@pytest.mark.parametrize("publisher", EXPORTS)
def test_exports(read, publisher):
    name, first, text = EXPORTS[publisher]
    series = read(text + "\n")[name]
    assert series.index.equals(pd.period_range(pd.Period(first), periods=3))
    np.testing.assert_array_equal(series, [1.5, np.nan, 2.5])


def test_years_above_quarters_need_a_frequency(read):
    text = (
        "Title,Real GDP\nCDID,ABMI\nRelease date,22-12-2023\nNext release,28 March 2024\n"
        "1995,100\n1996,104\n1995 Q1,24\n1995 Q2,25\n1995 Q3,26\n"
    )
    with pytest.raises(qpm.DataError, match=r"row 5, column A.*annual.*`frequency`"):
        read(text)
    assert read(text, frequency="quarterly")["ABMI"].tolist() == [24, 25, 26]
    assert read(text, frequency="annual")["ABMI"].tolist() == [100, 104]


@pytest.mark.parametrize(
    ("file", "sheet", "span", "width", "name", "period", "cell"),
    [
        ("bis-portal-export", None, "1970-01 2023-12", 46, "M.AR", "2023-12", "YE2"),
        ("boi-fame-cpi-components", "cpi", "2000-01 2019-09", 77, "CP000200", "2000-02", "C4"),
        ("boi-fame-expectations-hebrew", "import", "2001-01 2021-04", 11, "fw_3_5", "2001-03", "D4"),
        ("boi-fame-quarterly-hebrew", "FAME", "1988Q2 2021Q2", 43, "GDP.Q_FP_SA", "2012Q2", "C100"),
        ("oecdstat-export", None, "1947Q2 2023Q4", 56, "Australia", "2023Q3", "WQ8"),
    ],
)
def test_real_workbooks(shared, file, sheet, span, width, name, period, cell):
    from openpyxl import load_workbook

    path = shared / "data" / "as-saved" / f"{file}.xlsx"
    data = qpm.read_data(path, sheet=sheet)
    assert (f"{data.index[0]} {data.index[-1]}", data.shape[1]) == (span, width)
    book = load_workbook(path, read_only=True, data_only=True)
    assert data.loc[period, name] == float((book[sheet] if sheet else book.active)[cell].value)


def test_the_bulk_file_of_the_bis_mixes_years_and_months(shared):
    path = shared / "data" / "service-replies" / "bis_bulk_long_cpi_col.csv"
    expected = pd.read_csv(path).filter(regex=r"^\d{4}-").iloc[0].dropna()
    assert qpm.read_data(path).iloc[:, 0].dropna().rename(str).to_dict() == pytest.approx(expected.to_dict())
