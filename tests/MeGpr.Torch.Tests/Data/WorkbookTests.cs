using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Data;

public class WorkbookTests
{
    private const string Mac = "<workbookPr date1904='1'/>";
    private const string Recalculate = "<calcPr fullCalcOnLoad='1'/>";

    [Theory]
    [InlineData("t,x|0,8|1,=|2,=|3,=1", "", "2 cells (B3, B4) have no value, being a formula")]
    [InlineData("t,x|0,8|1,=0|2,=0|3,1", Recalculate, "2 cells (B3, B4) have no value, being a formula")]
    [InlineData("t,x|0,8|1,#DIV/0!|3,1", "", "1 cell (B3) has no value, only an error")]
    public void Cells_without_a_value_are_counted_with_the_reason(string cells, string settings, string expected) =>
        Read(cells, new() { Settings = settings }).Is("x 0:8 3:1", "no-value").Says(expected);

    [Fact]
    public void A_formula_that_was_computed_may_be_zero() =>
        Read("t,x|0,=8|1,=0", new() { Settings = Recalculate }).Is("x 0:8 1:0");

    [Theory]
    [InlineData("t,x|0,=|1,=", 1)]
    [InlineData("t,x|0,8|=,4", 3)]
    [InlineData("t,x|=,=|=,=", null)]
    public void An_error_that_follows_from_uncomputed_formulas_names_them(string cells, int? line) =>
        Bound.Refused(() => Read(cells), line, "never computed");

    [Theory]
    [InlineData("time,x|2@0,8|2@0.25,4|2@0.5,2", Mac, "x 0:8 6:4 12:2")]
    [InlineData("time,x|3@0,8|3@1.25,4|3@70,2", Mac, "x 0:8 30:4 1680:2")]
    [InlineData("time,x|2@0,8|2@1.25,4|2@70,2", "", "x 0:8 30:4 1680:2")]
    [InlineData("time,x|5@0,8|5@1.25,4", "", "x 0:8 30:4")]
    [InlineData("time,x|4@0,8|4@0.03125,4", Mac, "x 0:8 0.75:4")]
    [InlineData("time,x|2@45000.5,8|2@45002,4", "", "x 0:8 1.5:4")]
    [InlineData("date,x|1@0,8|1@2,4", Mac, "x 0:8 2:4")]
    [InlineData("time (mm:ss),x|2@0,8|2@0.0625,4|5@1.0625,2", "", "x 0:8 1.5:4 25.5:2")]
    public void Clock_times_are_durations_in_either_date_system(string cells, string settings, string expected) =>
        Read(cells, new() { Settings = settings }).Is(expected, "time-unit");

    [Theory]
    [InlineData("<row r='1048576'><c r='XFD1048576' t='inlineStr'><is><t> </t></is></c></row>", "")]
    [InlineData("<row r='1048576'><c r='XFD1048576' s='1'/></row>", "")]
    [InlineData("<row r='1048576'><c r='XFD1048576'><v>7</v></c></row>", "skipped-row")]
    [InlineData(
        "<row r='9'><c r='XFD9'><v>7</v></c></row><row r='1048576'><c r='A1048576'><v>7</v></c></row>",
        "skipped-row skipped-row"
    )]
    public void Stray_cells_far_from_the_table_are_passed_over(string rows, string codes) =>
        Read("t,x|0,8|1,4", new() { Below = rows }).Is("x 0:8 1:4", codes);

    [Theory]
    [InlineData("experiment,t,x|A,0,8|,1,4|B,0,6|,1,3", "A2:A3 A4:A5", "x[A] 0:8 1:4 | x[B] 0:6 1:3", "")]
    [InlineData("t,x|0,8|,9|1,4|,5", "A2:A3 A4:A5", "x 0:8 0:9 1:4 1:5", "")]
    [InlineData("t,x,y|0,8,1|,,2|1,4,3", "A2:A3 B2:B3", "x 0:8 1:4 | y 0:1 0:2 1:3", "")]
    [InlineData("Decay|t,x|,mM|0,8|1,4", "A1:B1 A2:A3", "x 0:8 1:4", "")]
    [InlineData("t,x,|0,8,9|1,4,5", "B1:C1", "x 0:8 0:9 1:4 1:5", "replicates")]
    [InlineData("t,x,|,Rep 1,Rep 2|0,8,9|1,4,5", "A1:A2 B1:C1", "x 0:8 0:9 1:4 1:5", "replicates")]
    [InlineData("t,,x,|0,,8,|1,,4,", "A1:B1 C1:D1 A2:B2 C2:D2 A3:B3 C3:D3", "x 0:8 1:4", "")]
    public void A_merged_cell_fills_its_range(string cells, string merges, string expected, string codes) =>
        Read(cells, new() { Merges = merges.Split(' ') }).Is(expected, codes);

    [Fact]
    public void A_sheet_can_be_transposed()
    {
        const string cells = "Plate 3|experiment,A,,B,|t,0,1,0,1|x,8,4,6,3";

        Bound.Refused(() => Read("time,0,1,2|x,8,4,2"), null, "--transpose");
        Read(cells, new() { Merges = ["B2:C2", "D2:E2"] }, new() { Transpose = true }).Is("x[A] 0:8 1:4 | x[B] 0:6 1:3");
    }

    [Fact]
    public void Each_sheet_with_a_table_can_be_an_experiment()
    {
        var bytes = Xlsx.Of(Xlsx.Cells("t,x|0,8|1,4"), Xlsx.Cells("Notes"), Xlsx.Cells("x,time|6,0|3,2"));
        var faulty = Xlsx.Of(Xlsx.Cells("t,x|0,8|1,4"), Xlsx.Cells("t,x|0,8|1,lost"));

        Bound.Refused(() => Bound.BuildFile(bytes), null, "--all-sheets");
        Bound.BuildFile(bytes, options: new() { AllSheets = true }).Is("x[S1] 0:8 1:4 | x[S3] 0:6 2:3");
        Bound.Refused(() => Bound.BuildFile(faulty, options: new() { AllSheets = true }), 3, "Sheet \"S2\"");
    }

    private static Problem Read(string cells, Xlsx? workbook = null, DataOptions? options = null) =>
        Bound.BuildFile((workbook ?? new()).With(Xlsx.Cells(cells)), options: options);
}
