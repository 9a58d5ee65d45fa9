using System.Text;

namespace MeGpr.Torch.Tests.Data;

public class TableReadingTests
{
    private const string Clean = "x 0:1.5 1:-2 2.5:1200.25 | y 0:3 2.5:0.004";

    [Theory]
    [InlineData("t,x,y\n0,1.5,3\n1,-2,\n2.5,1200.25,0.004\n")]
    [InlineData("t;x;y\r\n0;1,5;3\r\n1;-2;\r\n2,5;1.200,25;0,004\r\n;;\r\n")]
    [InlineData("sep=;\nt;x;y\n0;1.5;3\n1;-2;#N/A\n2.5;1'200.25;4e-3")]
    [InlineData("t\tx\ty\r0\t1,5\t3\r1\t−2\t.\r2,5\t1\u00A0200,25\t4,0E-03")]
    [InlineData("  t     x    y\n  0   1.5    3\n  1    -2   NA\n2.5 1200.25 4.0D-03")]
    [InlineData("t x y\n0 1,5 3\n1 -2 NaN\n2,5 1200,25 0,004")]
    [InlineData("t (s) x (m) y [m/s]\n0 1.5 3 # first\n1 -2 -\n2.5 1200.25 0.004")]
    [InlineData("\"t\",\"x\",\"y\"\n\"0\",\"1,5\",\"3\"\n\"1\",\"-2\",\"\"\n\"2,5\",\"1200,25\",\"0,004\"")]
    [InlineData("t, x, y,\n0, 1.5, 3, \n\n1, -2, n/a,\n2.5, \"1,200.25\", 4×10⁻³,")]
    [InlineData(
        "Decay of x,,\nRun 3, 12 May,\nGain,10,\n,,\nTime (s),X / mM,\"y, mM\"\n0,1.5,3\n1,-2,\n2.5,1200.25,0.004\nSource: lab book"
    )]
    [InlineData("# a \"quote, \"left open,\" here\nt,x,y\n0,1.5,3 # fine\n#0.5,9,9\n1,-2,\n% pause\n2.5,1200.25,0.004")]
    [InlineData("Zeit,x,y\nmin,mg/L,mg/L\n0,1.5,3\n1,-2,\n2.5,1200.25,0.004")]
    [InlineData("# made by savetxt\n# t x y\n0 1.5 3\n1 -2 nan\n2.5 1200.25 0.004")]
    [InlineData("#t,x,y\n0,1.5,3\n1,-2,\n2.5,1200.25,0.004")]
    [InlineData("\"\",\"day\",\"x\",\"y\"\n\"1\",0,1.5,3\n\"2\",1,-2,NA\n\"3\",2.5,1200.25,0.004")]
    [InlineData("\"day\" \"x\" \"y\"\n\"4\" 0 1.5 3\n\"7\" 1 -2 NA\n\"9\" 2.5 1200.25 0.004")]
    [InlineData("day\tx\ty\n1\t0\t1.5\t3\n2\t1\t-2\t\n3\t2.5\t1200.25\t0.004")]
    [InlineData("| t | x | y |\n|---|--:|---|\n| 0 | 1.5 | 3 |\n| 1 | -2 | |\n| 2.5 | 1200.25 | 0.004 |")]
    [InlineData("t（s），x（m），y\n０，１．５，３\n1,－2,\n2.5,1200.25,0.004")]
    [InlineData("Unnamed: 0,day,x,y\n0,0,1.5,3\n1,1,-2,\n2,2.5,1200.25,0.004")]
    [InlineData("y,time,x\n0.004,2.5,1200.25\n#N/A,1,-2\n3,0,1.5")]
    [InlineData("time,name,value\n0,x,1.5\n0,y,3\n1,x,-2\n1,y,NA\n2.5,x,1200.25\n2.5,y,0.004")]
    [InlineData("what,hour,amount\nX,0,1.5\nX,1,-2\nX,2.5,1200.25\nY,0,3\nY,2.5,0.004")]
    public void A_table_as_people_save_it_reads_as_the_clean_one(string table)
    {
        var problem = Bound.Build(table);

        Assert.Equal(Clean, problem.Values());
        Assert.Empty(problem.Warnings);
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-32", true)]
    [InlineData("latin1", false)]
    public void The_encoding_is_detected(string name, bool marked)
    {
        var encoding = Encoding.GetEncoding(name);
        byte[] bytes = [.. marked ? encoding.Preamble : [], .. encoding.GetBytes("t,Größe (µm)\n0,1\n1,2\n")];

        Assert.Equal("Größe 0:1 1:2", Bound.BuildFile(bytes, "Größe' = k").Values());
    }

    [Fact]
    public void Another_code_page_can_be_named() =>
        Assert.Equal(
            "ж 0:1 1:2",
            Bound.BuildFile([.. "t,"u8, 0xE6, .. "\n0,1\n1,2"u8], "ж' = k", new() { Encoding = "windows-1251" }).Values()
        );

    [Fact]
    public void A_code_page_that_looks_wrong_is_reported() =>
        Assert.Equal(
            "encoding",
            Assert.Single(Bound.BuildFile([.. "# "u8, 0xEE, 0xEF, 0xFB, 0xF2, .. "\nt,x\n0,1\n1,2"u8]).Warnings).Code
        );

    [Fact]
    public void An_empty_experiment_column_is_reported() =>
        Assert.Contains(
            "one run",
            Assert.Single(Bound.Build("t,x,experiment\n0,1,\n1,2,").Warnings).Message,
            StringComparison.Ordinal
        );

    [Fact]
    public void One_stray_byte_does_not_garble_a_utf8_file() =>
        Assert.Equal("αβ 0:1 1:2", Bound.BuildFile([.. "# "u8, 0xE9, .. "\nt,αβ\n0,1\n1,2"u8], "αβ' = k").Values());

    [Theory]
    [InlineData("t;x\n0;1,234\n1;0,5", "x 0:1.234 1:0.5")]
    [InlineData("t;x\n0;1,234\n0,5;2,345", "x 0:1.234 0.5:2.345")]
    [InlineData("t;x\n0;1.234\n1;870,5", "x 0:1234 1:870.5")]
    [InlineData("t,x\n0,\"1,234\"\n1,870", "x 0:1234 1:870")]
    [InlineData("t,x\n0,1.234\n1,870", "x 0:1.234 1:870")]
    public void The_other_cells_settle_whether_a_mark_groups_thousands(string table, string expected) =>
        Assert.Equal(expected, Bound.Build(table).Values());

    [Theory]
    [InlineData('.', "x 0:1234 1:2345")]
    [InlineData(',', "x 0:1.234 1:2.345")]
    public void A_mark_that_nothing_settles_needs_the_option(char mark, string expected)
    {
        const string table = "t\tx\n0\t1,234\n1\t2,345";

        Bound.Refused(() => Bound.Build(table), 2, "could be 1.234 or 1234");
        Assert.Equal(expected, Bound.Build(table, options: new() { DecimalMark = mark }).Values());
    }

    [Theory]
    [InlineData("", null, "empty")]
    [InlineData("t,x\n", 1, "no rows")]
    [InlineData("0,1\n1,2", 1, "no row of column names")]
    [InlineData("x\n1\n2", 1, "one column")]
    [InlineData("x' = -k*x", 1, "looks like a model")]
    [InlineData("t,x\n0,1\n1,abc", 3, "\"abc\"")]
    [InlineData("t,x\n0,BLQ\n1,2", 2, "--missing")]
    [InlineData("t,x\n<1,3\n1,2", 2, "only a measurement")]
    [InlineData("t,x\n0,1\n1,Inf", 3, "not a finite number")]
    [InlineData("t,x\n0,1\n1,1e999", 3, "not a finite number")]
    [InlineData("t\tx\n0\t220\n1\t498\n2\t981\n3\t1.301", 5, "could be 1.301 or 1301")]
    [InlineData("sample,hours,x\n1,0,5\n2,4,3", 1, "could be the time")]
    [InlineData("year,month,x\n2020,11,5\n2020,12,3\n2021,1,2", 1, "together")]
    [InlineData("week,x\n202051,5\n202052,3\n202101,2", 1, "not evenly spaced")]
    [InlineData("t,0,1,2\nx,5,3,2", 1, "transpose")]
    [InlineData("t,x\n0,1\nlater,2", 3, "Times are numbers")]
    [InlineData("t,x\n0,1\n#DIV/0!,2\n1,2", 3, "Times are numbers")]
    [InlineData("t,x\n0,1\nRun 2,\n1,2", 3, "Times are numbers")]
    [InlineData("t,x\n0,1\n,2\n2,3", 3, "no time")]
    [InlineData("t,x\n1,1,5\n2,2,5\n3,3,5", 2, "decimal commas")]
    [InlineData("t,x\n0,1\n1,2,3\n2,3", 3, "3 cells")]
    [InlineData("t x y\n0 1 2\n1 2\n2 3 4", 3, "write NA")]
    [InlineData("t,x,note\n0,1,\"open\n1,2,b\n2,3,c", 2, "quote")]
    [InlineData("t,x (g),x (mol)\n0,1,2\n1,2,3", 1, "More than one column")]
    [InlineData("t,x,t,y\n0,1,0,2\n1,2,2,3", 1, "could be the time")]
    [InlineData("x,y\n0,1\n1,2", 1, "one of the model's own")]
    [InlineData("t,u\n0,1\n1,2", 1, "--map")]
    [InlineData("t,x\n1,1\n1,2", 1, "one time only")]
    public void A_table_with_no_sure_reading_is_refused_at_its_line(string table, int? line, string expected) =>
        Bound.Refused(() => Bound.Build(table), line, expected);

    [Theory]
    [InlineData("t,x,y\n0,1\n1,2,3", "short-row")]
    [InlineData("t,x\n0,1\n1,2\nMean,1.5", "skipped-row")]
    [InlineData("t,x\n0,1\nt,x\n1,2", "skipped-row")]
    public void A_doubtful_row_is_reported(string table, string code)
    {
        var problem = Bound.Build(table);

        Assert.StartsWith("x 0:1 1:2", problem.Values(), StringComparison.Ordinal);
        Assert.Equal(code, Assert.Single(problem.Warnings).Code);
    }

    [Fact]
    public void A_code_for_missing_is_reported_until_it_is_named()
    {
        const string table = "t,x,y\n0,1,BLQ\n1,-999.0,1\n2,3,2";

        Assert.Equal("missing-code", Assert.Single(Bound.Build(table, options: new() { Missing = ["BLQ"] }).Warnings).Code);
        Assert.Equal("x 0:1 2:3 | y 1:1 2:2", Bound.Build(table, options: new() { Missing = ["BLQ", "-999"] }).Values());
    }

    [Fact]
    public void A_binary_file_is_refused()
    {
        Bound.Refused(() => Bound.BuildFile([0x89, 0x50, 0x4E, 0x47, 0, 0, 0, 13, 0x49, 0x48]), null, "not a text file");
        Bound.Refused(() => Bound.BuildFile([(byte)'P', (byte)'K', 3, 4, 1, 2, 3]), null, "workbook");
    }

    [Fact]
    public void A_workbook_gives_the_sheet_that_holds_a_table()
    {
        object?[][] table =
        [
            ["Results"],
            [],
            [null, "t", "x (mM)"],
            [null, 0, 1.234],
            [null, 1, "2,5"],
            [null, 2, 870],
        ];

        Assert.Equal(
            "x 0:1.234 1:2.5 2:870",
            Bound
                .BuildFile(
                    Xlsx.Of(
                        [
                            ["Notes only"],
                        ],
                        table
                    )
                )
                .Values()
        );
    }

    [Fact]
    public void A_workbook_with_two_tables_needs_the_sheet_named()
    {
        var bytes = Xlsx.Of(
            [
                ["t", "x"],
                [0, 1],
                [1, 2],
            ],
            [
                ["date", "x"],
                [new DateTime(2024, 2, 28), 3],
                [new DateTime(2024, 3, 1, 12, 0, 0), 4],
            ]
        );

        Bound.Refused(() => Bound.BuildFile(bytes), null, "--sheet");
        Assert.Equal("x 0:3 2.5:4", Bound.BuildFile(bytes, options: new() { Sheet = "s2" }).Values());
    }

    [Fact]
    public void In_a_workbook_an_error_is_a_missing_value_and_doubtful_text_is_refused()
    {
        Assert.Equal(
            "x 0:870 2:1.301",
            Bound
                .BuildFile(
                    Xlsx.Of([
                        ["t", "x"],
                        [0, 870],
                        [1, "#DIV/0!"],
                        [2, 1.301],
                    ])
                )
                .Values()
        );
        Bound.Refused(
            () =>
                Bound.BuildFile(
                    Xlsx.Of([
                        ["t", "x"],
                        [0, 870],
                        [2, "1.301"],
                    ])
                ),
            3,
            "could be 1.301 or 1301"
        );
    }
}
