using System.Globalization;

namespace MeGpr.Torch.Tests.Data;

public class MutatedInputTests
{
    private const int Rounds = 3000;

    private static readonly string[] Models =
    [
        "S' = -beta*S*I/N # a\nI' = beta*S*I/N - gamma*I\nN = 763\nS(0) = N - I(0)\nI(0) = 3\nobserve c = rho*I\nparam beta, gamma > 0 start 1\nparam rho in [0, 1]",
        "d2x/dt2 = μ·(1 − x²)*x′ - min(x, u)\nx'(0) = 0\ninput u\nnoise x ~ lognormal(0.1)\nat 0 to 9 every 3, 12: x += 1\nparam μ ~ normal(1, 2) per experiment\n2*y' + y = exp(-t)",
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
