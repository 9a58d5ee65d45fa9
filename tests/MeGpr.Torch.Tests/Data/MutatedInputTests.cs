using System.Globalization;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Tests.Data;

public class MutatedInputTests
{
    private const int Rounds = 3000;

    private static readonly string[] Models =
    [
        "S' = -beta*S*I/N # a\nI' = beta*S*I/N - gamma*I\nN = 763\nS(0) = N - I(0)\nI(0) = 3\nobserve c = rho*I\nparam beta, gamma > 0 start 1\nparam rho in [0, 1]",
        "d2x/dt2 = μ·(1 − x²)*x′ - min(x, u)\nx'(0) = 0\ninput u\nnoise x ~ lognormal(0.1)\nat 0 to 9 every 3, 12: x += 1\nparam μ ~ normal(1, 2) per experiment\n2*y' + y = exp(-t)",
        "h'' = -g - f*sign(h')\nwhen h < 0 and not t >= 5: h' = -e*h', n += 1\nn' = if(mod(t, 2) <= 1 or n == 0, h(t - tau), 0)\nat lag to lag + 4 every 2: n = 0",
        "E + S <-> ES : kon, koff\n2 P -> : kd\nES => E + P : V*ES/(K + ES)\nE(0) = 1\nE'(0) = 0\nES'(0) = 0\nobserve y = rho*increase(P)\nnoise y ~ negbin\nderive Kd = koff/kon",
    ];

    private static readonly string[] Tables =
    [
        "# title\nt,x,y,x_sd,experiment\n0,1.5,3,1,a\n1,-2,NA,1,a\n\"2.5\",1e3,0.004,2,b\n3,4,5,6,b\n",
        "Run 1\r\nDate;Time;x (m)\r\n28/02/2024;08:00;1.234,5\r\n1/3/2024;9:15 PM;0,5\r\n",
        "\"x\" \"y\"\n\"2024-01-22\" 1 0\n\"2024-01-23\" 6 0\n",
        "time\tname\tvalue\tsigma\n23:00\tx\t1\t1\n23:40\tx\t2\t1\n00:20\ty\t3\t1\n",
    ];

    private static readonly string[] Pieces =
    [
        .. "()[]{}\"',;:.=+-*/^~<>#%|\t\n\r 09etxT_′²\0\uFEFF\uD800é٣".Select(letter => letter.ToString()),
        "1e999",
        "NaN",
        "99999999999",
        "at ",
        "param ",
        "observe ",
        "when ",
        "if(",
        " and ",
        "->",
        "(t - ",
        "dt",
        "x'",
        "0000-00-00",
        "99999:59",
        "31/12/8999",
        "+23:59",
        "-1e308",
        "sep=",
    ];

    [Fact]
    public void A_mutated_model_parses_or_gets_a_located_error() =>
        Assert.InRange(Survivors(Models, text => Model.Parse(text)), Rounds / 50, Rounds - 1);

    [Fact]
    public void A_mutated_table_binds_to_finite_sorted_values_or_gets_a_located_error()
    {
        var survivors = Survivors(Tables, text =>
            Assert.All(Bound.Build(text).Experiments.SelectMany(experiment => experiment.Series), series =>
            {
                Assert.True(series.Values.Concat(series.Times).All(double.IsFinite));
                Assert.Equal(series.Times.Order(), series.Times);
            })
        );

        Assert.InRange(survivors, Rounds / 50, Rounds - 1);
    }

    [Fact]
    public void Looking_for_slips_survives_a_mutated_model()
    {
        string[] models =
        [
            "N' = rN*(1 - N/K) - V*N/(Km + n) + k-1*C\nC' = k1*N*c - ln2/t1/2*C*exp(-kt)\nq = 0.3/h",
            "y' = if t < 5 then Log[y] else b {c}\ninit y = 100 mg",
        ];

        Assert.InRange(Survivors(models, text => _ = TypoWarnings.Find(Model.Parse(text)).ToList()), Rounds / 50, Rounds - 1);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_mutated_hand_kept_table_binds_or_is_refused(bool transpose)
    {
        string[] tables =
        [
            "experiment,Day,Time,x,,y_1,y_2\n,,,1,2,,\na,D0,09:00,8%,9%,1.234,870\na,D1,10:00,4%,5%,2.345,5\n#2,D0,9:00,6%,6%,1,2\n#2,D3,9:00,3%,3%,1,2\n\nMean,,,4,4,,",
            "Time (mm:ss);x;x_sd;x_n\n0:00;8 mg;1;3\n25:30:00;4 mg;1;3\n26:00;4 mg;1;3",
            "name,0 h,1 h,2 h\nx,8,4,2\nx,9,5,3",
        ];
        var random = new Random(3);
        var faults = Enumerable
            .Range(0, Rounds)
            .Select(round => Mutate(tables[round % tables.Length], random))
            .Select(text =>
                (Text: text, Fault: Record.Exception(() => Bound.Build(text, options: new() { Transpose = transpose })))
            )
            .ToList();

        Assert.All(faults, entry => Assert.True(entry.Fault is null or InputException, $"{entry.Text}\n{entry.Fault}"));
        Assert.InRange(faults.Count(entry => entry.Fault is null), Rounds / 50, Rounds - 1);
    }

    [Fact]
    public void Random_numbers_survive_every_dialect()
    {
        var random = new Random(2);
        foreach (
            var (separator, mark) in Enumerable
                .Repeat(new[] { (",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), (" ", ","), (", ", ".") }, 30)
                .SelectMany(all => all)
        )
        {
            var values = Enumerable
                .Range(0, random.Next(2, 9))
                .Select(_ => Math.Round((random.NextDouble() - 0.5) * Math.Pow(10, random.Next(-3, 9)), random.Next(7)))
                .ToArray();
            var rows = values.Select(
                (value, i) =>
                    $"{i}{mark}5{separator}{value.ToString(CultureInfo.InvariantCulture).Replace(".", mark, StringComparison.Ordinal)}"
            );

            Assert.Equal(values, Bound.Build($"t{separator}x\n{string.Join('\n', rows)}").Experiments[0].Series[0].Values);
        }
    }

    private static int Survivors(string[] originals, Action<string> read)
    {
        var random = new Random(1);
        return Enumerable
            .Range(0, Rounds)
            .Select(round => Mutate(originals[round % originals.Length], random))
            .Count(text =>
            {
                var fault = Record.Exception(() => read(text));
                Assert.True(
                    fault
                        is null
                            or InputException { Line: > 0 }
                            or InputException { Cause: "The table is empty." or "The model has no differential equation." },
                    $"{text}\n{fault}"
                );
                return fault is null;
            });
    }

    private static string Mutate(string text, Random random)
    {
        for (var edits = random.Next(1, 5); edits > 0 && text.Length > 0; edits--)
        {
            var at = random.Next(text.Length);
            var length = Math.Min(random.Next(1, 12), text.Length - at);
            text = random.Next(5) switch
            {
                0 => text.Remove(at, length),
                1 => text.Insert(random.Next(text.Length), text.Substring(at, length)),
                2 => text.Remove(at, 1).Insert(at, Pieces[random.Next(Pieces.Length)]),
                3 when random.Next(4) == 0 => text[..at],
                _ => text.Insert(at, Pieces[random.Next(Pieces.Length)]),
            };
        }

        return text;
    }
}
