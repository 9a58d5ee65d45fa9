using CsCheck;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Data;

/// <summary>Tables as people keep them. Rows are separated by | here.</summary>
public class HandKeptTableTests
{
    [Theory]
    [InlineData("experiment,t,x|ref,0,8|ref,1,4|#2,0,6|#2,1,3", "x[ref] 0:8 1:4 | x[#2] 0:6 1:3", "")]
    [InlineData("experiment;t;x|# 1;0;6|# 1;1;3|# new day|ref;0;8|ref;1;4", "x[# 1] 0:6 1:3 | x[ref] 0:8 1:4", "")]
    [InlineData("experiment t x|ref 0 8|ref 1 4|\"#b\" 0 6|\"#b\" 1 3", "x[ref] 0:8 1:4 | x[#b] 0:6 1:3", "")]
    [InlineData("condition,time,name,value|a,0,x,8|a,1,x,4|#2,0,x,6|#2,1,x,3", "x[a] 0:8 1:4 | x[#2] 0:6 1:3", "")]
    [InlineData("experiment,t,x|ref,0,8|#ref,0.5,99|ref,1,4", "x[ref] 0:8 1:4", "skipped-row")]
    [InlineData("experiment,t,x|1,0,8|1,1,4|#2,0,6|#2,1,3", "x[1] 0:8 1:4", "skipped-row")]
    [InlineData("experiment,t,x|ref,0,8|ref,1,4|%serum,0,6", "x[ref] 0:8 1:4", "skipped-row")]
    public void A_comment_that_is_shaped_like_data_is_read_or_reported(string table, string expected, string codes) =>
        Read(table).Is(expected, codes);

    [Theory]
    [InlineData(",")]
    [InlineData(";")]
    [InlineData("\t")]
    [InlineData(" ")]
    public void Points_that_may_group_thousands_need_the_option_whatever_the_separator(string separator)
    {
        var table = "t,x|0,4.810|1,2.650|2,1.420|3,780".Replace(",", separator, StringComparison.Ordinal);

        Bound.Refused(() => Read(table), 2, "--decimal");
        Bound.Refused(() => Read(table.Replace("|1", "|0.5", StringComparison.Ordinal)), 2, "--decimal");
        Bound.Refused(
            () =>
                Read(
                    "time,name,value|0,x,4.810|0,y,3|1,x,1.420|1,y,4|2,x,780|2,y,5".Replace(
                        ",",
                        separator,
                        StringComparison.Ordinal
                    )
                ),
            2,
            "--decimal"
        );
        Read(table, new() { DecimalMark = ',' }).Is("x 0:4810 1:2650 2:1420 3:780");
    }

    [Theory]
    [InlineData("t,x|0,100|1,61.204|2,37.118|3,8.125", "x 0:100 1:61.204 2:37.118 3:8.125")]
    [InlineData("t\tx|0\t10|1\t6.204|2\t3.118|3\t0", "x 0:10 1:6.204 2:3.118 3:0")]
    [InlineData("time,name,value|0,x,4.810|0,y,300|1,x,1.420|1,y,400|2,y,500", "x 0:4.81 1:1.42 | y 0:300 1:400 2:500")]
    public void A_round_value_among_decimals_raises_no_doubt(string table, string expected) => Read(table).Is(expected);

    [Theory]
    [InlineData("Ctrl", "ctrl", true)]
    [InlineData("Rat 1", "rat_01", true)]
    [InlineData("wild-type", "Wildtype", true)]
    [InlineData("2", "2.0", true)]
    [InlineData("Übung", "übung", true)]
    [InlineData("caf\u00E9", "cafe\u0301", true)]
    [InlineData("Dox+", "Dox-", false)]
    [InlineData("1.5", "15", false)]
    [InlineData("0.05", "0.5", false)]
    [InlineData("10", "100", false)]
    [InlineData("-5", "5", false)]
    public void Labels_that_are_nearly_the_same_are_reported(string first, string second, bool isReported) =>
        Read($"experiment;t;x|{first};0;8|{first};1;4|{second};0;6|{second};1;3")
            .Is($"x[{first}] 0:8 1:4 | x[{second}] 0:6 1:3", isReported ? "similar-labels" : "");

    [Theory]
    [InlineData("contrl", "similar-labels")]
    [InlineData("control2", "")]
    public void A_lone_row_whose_label_is_a_slip_is_reported(string label, string codes) =>
        Bound
            .Build($"experiment,t,x\ncontrol,1,8\ncontrol,2,4\n{label},3,2\ncontrol,4,1", "x' = -k*x\nx(0) = 9")
            .Is($"x[control] 1:8 2:4 4:1 | x[{label}] 3:2", codes);

    [Theory]
    [InlineData("Time (mm:ss),x")]
    [InlineData("Zeit [min:sek],x")]
    [InlineData("time_mm_ss,x")]
    [InlineData("m:s,x")]
    [InlineData("time,x|mm:ss,mM")]
    public void A_heading_can_say_that_times_are_minutes_and_seconds(string heading) =>
        Read($"{heading}|0:00,8|1:30,4|1:02:00,2").Is("x 0:8 1.5:4 62:2", "time-unit").Says("t is in minutes");

    [Fact]
    public void An_option_says_so_where_the_heading_does_not()
    {
        const string rows = "|2:00,8|3:30,4";

        Read("time,x" + rows).Is("x 0:8 1.5:4", "time-unit").Says("--clock mm:ss");
        Read("time (hh:mm:ss),x" + rows).Says("t is in hours");
        Read("time,x" + rows, new() { Clock = ClockFormat.MinutesSeconds, TimeUnit = TimeUnit.Seconds })
            .Is("x 120:8 210:4", "time-unit");
        Read("time,x" + rows, new() { Clock = ClockFormat.MinutesSeconds, TimeOrigin = "1:00" }).Is("x 1:8 2.5:4", "time-unit");
        Bound.Refused(() => Read("time (min),x" + rows), 2, "--clock");
    }

    [Theory]
    [InlineData("Day,Time,x|0,06:00,8|1,12:00,4|3,06:00,2", "x 0:8 1.25:4 3:2")]
    [InlineData("Tag;Uhrzeit;x|1;06:00;8|2;12:00;4|4;18:00;2", "x 0:8 1.25:4 3.5:2")]
    [InlineData("time,x,study_day|06:00,8,-1|12:00,4,0|6:00 PM,2,2", "x 0:8 1.25:4 3.5:2")]
    [InlineData("visit,time,x|Day 1,06:00,8|Day 2,12:00,4", "x 0:8 1.25:4")]
    [InlineData("experiment,day,time,x|a,1,06:00,8|a,2,12:00,4|b,5,06:00,6|b,7,06:00,3", "x[a] 0:8 1.25:4 | x[b] 0:6 2:3")]
    [InlineData("day,time,name,value|0,06:00,x,8|1,12:00,x,4", "x 0:8 1.25:4")]
    public void A_day_number_and_a_clock_time_are_joined(string table, string expected) =>
        Read(table).Is(expected, "time-unit").Says("t is in days");

    [Fact]
    public void Joined_times_take_a_unit_and_an_origin() =>
        Read("Day,Time,x|1,06:00,8|2,12:00,4", new() { TimeUnit = TimeUnit.Hours, TimeOrigin = "0 18:00" })
            .Is("x 12:8 42:4", "time-unit")
            .Says("since day 0 18:00");

    [Theory]
    [InlineData("day,time,x|3,06:00,8|3,12:00,4", "x 0:8 6:4")]
    [InlineData("day,time,x|0,0:00,8|2,48:00,4", "x 0:8 48:4")]
    [InlineData("day,time,x|0,22:00,8|0,23:00,7|1,00:00,6|1,01:00,5", "x 0:8 1:7 2:6 3:5")]
    [InlineData("time,x|0 days 00:00:00,8|2 days 06:00:00,4", "x 0:8 54:4")]
    [InlineData("day,time,x|1,0,8|1,6,4|2,0,9|2,6,5", "x 0:8 0:9 6:4 6:5")]
    public void A_column_that_gives_the_time_alone_keeps_its_unit(string table, string expected) =>
        Assert.Equal(expected, Read(table).Values());

    [Theory]
    [InlineData("day,time,x|Mon,09:00,8|Tue,09:10,4")]
    [InlineData("day,time,x|0,9,8|0,17,6|1,9,4")]
    public void Days_that_cannot_be_joined_are_not_dropped(string table) =>
        Bound.Refused(() => Read(table), 1, "give the time together");

    [Theory]
    [InlineData("t,x,x_sd,x_n|0,8,2,4|1,4,3,9", null)]
    [InlineData("t,x,x_sd,N|0,8,2,4|1,4,3,9", "N")]
    [InlineData("time,name,value,sd,n|0,x,8,2,4|1,x,4,3,9", "n")]
    public void A_count_makes_an_sd_that_of_one_replicate(string table, string? column)
    {
        Read(table, column is null ? null : Bound.Map("x_n", column)).Is("x 0:8±1 1:4±1");
        if (column is not null)
        {
            Read(table).Is("x 0:8±2 1:4±3", "ignored-column").Says($"--map x_n={column}");
        }
    }

    [Fact]
    public void A_count_needs_sds_and_whole_numbers()
    {
        const string table = "t,x,SD,N|0,8,2,4|1,4,3,9";

        Read(table).Says("--map x_sd=SD,x_n=N");
        Bound.Refused(() => Read(table, Bound.Map("x_n", "N")), 1, "--map x_sd=");
        Bound.Refused(() => Read("t,x,x_sd,x_n|0,8,2,4|1,4,3,0.5"), 3, "no count");
    }

    [Theory]
    [InlineData("t,x,x", "")]
    [InlineData("t,x (mM),x (mM)", "")]
    [InlineData("t,x_1,x_2", "replicates")]
    [InlineData("t,X1 (mM),X2 (mM)", "replicates")]
    [InlineData("t,x rep 1,x rep 2", "replicates")]
    [InlineData("t,x_a,x_b", "replicates")]
    [InlineData("t,x (1),x (2)", "replicates")]
    [InlineData("t,x,x.1", "replicates")]
    [InlineData("t,x...2,x...3", "replicates")]
    [InlineData("t,x,", "replicates")]
    [InlineData("t,x,|,Rep1,Rep2", "replicates")]
    [InlineData("t,x,|,1,2", "replicates")]
    public void Columns_side_by_side_are_replicates(string heading, string codes)
    {
        var table = $"{heading}|0,8,9|1,4,|2,2,3";

        Read(table).Is("x 0:8 0:9 1:4 2:2 2:3", codes);
        Read(table.Replace(',', '\t').Replace('x', 'B').Replace('X', 'B'), Bound.Map("x", "B"))
            .Is("x 0:8 0:9 1:4 2:2 2:3", codes);
    }

    [Theory]
    [InlineData("t,x,,y,|0,8,9,1,1|1,4,5,2,3", "x 0:8 0:9 1:4 1:5 | y 0:1 0:1 1:2 1:3", "replicates")]
    [InlineData("time,name,value|0,x_1,8|0,x_2,9|1,x_1,4", "x 0:8 0:9 1:4", "replicates")]
    [InlineData("t,x,|0,8,0.2|1,4,0.1", "x 0:8 1:4", "ignored-column")]
    [InlineData("t,x,x_1,x_2|0,8,7,9|1,4,3,5", "x 0:8 1:4", "ignored-column")]
    [InlineData("t,y,x2,x3|0,8,7,9|1,4,3,5", "y 0:8 1:4", "ignored-column")]
    public void Only_columns_that_could_be_replicates_are_taken_so(string table, string expected, string codes) =>
        Read(table).Is(expected, codes);

    [Fact]
    public void Numbered_columns_that_the_model_names_stay_apart() =>
        Bound.Build("t,x1,x2,x3\n0,8,9,7\n1,4,5,3", "x' = -k*x\nobserve x1 = 2*x").Is("x1 0:8 1:4", "ignored-column");

    [Fact]
    public void Decimal_commas_under_a_trailing_comma_are_no_replicates() =>
        Bound.Refused(() => Read("t,x,|0,8,95|1,4,51"), 2, "decimal commas");

    [Theory]
    [InlineData("time,x|Day 0,8|day 1,4.5|Days 2,2", "")]
    [InlineData("Probe;x|Tag 0;8|Tag 1;4,5|Tag 2;2", "")]
    [InlineData("t,x|D-0,8|D-1,4.5|D-2,2", "")]
    [InlineData("t,x|T0,8|T1,4.5|T2,2", "")]
    [InlineData("time\tx|0 h\t8|1 h\t4.5|2 h\t2", "")]
    [InlineData("time\tx|0 h\t8 mg/L|1 hour\t4,5 mg/L|2 hours\t2 mg/L", "")]
    [InlineData("t,x|0,8°C|1min,4.5 °C|2min,2°C|3min,NA", "")]
    [InlineData("t,x|0,$8|1,$4.5|2,$2", "")]
    [InlineData("t;x|0;8 %|1;4,5 %|2;2%", "percent")]
    [InlineData("time,name,value|0 h,x,8 mM|1 h,x,4.5 mM|2 h,x,2 mM", "")]
    public void A_word_or_unit_that_a_whole_column_shares_is_passed_over(string table, string codes) =>
        Read(table).Is("x 0:8 1:4.5 2:2", codes);

    [Theory]
    [InlineData("t,x|30 min,8|1 h,4", 3, "one unit")]
    [InlineData("t,x|0,8 mV|1,4 MV", 3, "one unit")]
    [InlineData("t,x|0,8|1,4 mg", 3, "\"4 mg\"")]
    [InlineData("t,x|1 h 30 min,8|2 h 30 min,4", 2, "Times are numbers")]
    [InlineData("t;x|0;1,234 g|1;870 g", 2, "--decimal")]
    public void Units_that_differ_are_refused(string table, int line, string expected) =>
        Bound.Refused(() => Read(table), line, expected);

    [Fact]
    public void Numbered_labels_stay_labels() =>
        Read("animal,day,x|Rat 1,0,8|Rat 1,1,4|Rat 2,0,6|Rat 2,1,3", Bound.Map("experiment", "animal"))
            .Is("x[Rat 1] 0:8 1:4 | x[Rat 2] 0:6 1:3");

    [Fact]
    public void A_unit_in_the_cells_changes_no_number() =>
        Gen.Select(Gen.Double[-1e6, 1e6].Array[2, 6], Gen.OneOf(" mg", "mM", " m/s²", " µg/L", "%", " e/s", " d", " m2"))
            .Sample(
                (values, unit) =>
                    Assert.Equal(
                        values,
                        Read(
                            $"t,x|{string.Join('|', values.Select((value, i) => FormattableString.Invariant($"{i}.5,{value}{unit}")))}",
                            new() { DecimalMark = '.' }
                        )
                            .Experiments[0]
                            .Series[0]
                            .Values
                    ),
                seed: "0000000000001",
                threads: 1
            );

    [Theory]
    [InlineData("t,x|0,8|1,4|,|Mean,6|SD,3|AUC,6", "x 0:8 1:4")]
    [InlineData("t;x|0;8|1;4|Mittelwert;6|Streuung;3", "x 0:8 1:4")]
    [InlineData("t,x|0,8|1,4||Statistic,Value|k (fitted),0.7", "x 0:8 1:4")]
    [InlineData("t,x|Day 0,8|Day 1,4|Mean (mg/L),6", "x 0:8 1:4")]
    [InlineData("experiment,t,x|a,0,8|a,1,4|a,Mean,6|b,0,6|b,1,3|Total,,21", "x[a] 0:8 1:4 | x[b] 0:6 1:3")]
    [InlineData("experiment,t,x|a,0,8|a,1,4|Mean,0.5,6|SD,0.7,3", "x[a] 0:8 1:4")]
    [InlineData("x,t|8,0|4,1|Mean,0.5", "x 0:8 1:4")]
    [InlineData("t,x|0,8|1,4|2,2|Rate constant,0.7", "x 0:8 1:4 2:2")]
    public void Summaries_are_left_out_with_a_warning(string table, string expected) => Read(table).Is(expected, "skipped-row");

    [Fact]
    public void An_experiment_may_be_called_total() =>
        Read("experiment,t,x|Free,0,8|Free,1,4|Total,0,9|Total,1,5").Is("x[Free] 0:8 1:4 | x[Total] 0:9 1:5");

    [Theory]
    [InlineData("Time [s],0,1,2|x,8,4.5,2")]
    [InlineData("Plate 7;;;|;0;1;2|x;8;4,5;2")]
    [InlineData("name\t0 h\t1 h\t2 h|x\t8\t4.5\t2")]
    [InlineData("Sample,Day 0,Day 1,Day 2|x,8,4.5,2")]
    [InlineData("x 8 4.5 2|t 0 1 2")]
    public void Times_along_a_row_need_the_option_that_the_error_names(string table)
    {
        Assert.Contains("--transpose", Assert.Throws<InputException>(() => Read(table)).Message, StringComparison.Ordinal);
        Read(table, new() { Transpose = true }).Is("x 0:8 1:4.5 2:2");
    }

    [Fact]
    public void An_error_in_a_transposed_table_names_the_column() =>
        Bound.Refused(() => Read("t,0,1,2|x,8,lost,2", new() { Transpose = true }), null, "Column 3");

    private static Problem Read(string table, DataOptions? options = null) =>
        Bound.Build(table.Replace('|', '\n'), options: options);
}
