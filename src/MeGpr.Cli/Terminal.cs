using System.Diagnostics;
using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli;

/// <summary>
/// A command's link to its user. Results go to <see cref="Output"/>; progress, warnings and errors go to standard
/// error. Progress is one line that rewrites itself, shown only on a terminal and only once work has lasted a moment.
/// </summary>
internal sealed class Terminal(TextWriter output, TextWriter error, bool isInteractive, CancellationToken cancellation)
    : IProgress<FitProgress>
{
    private const int BarWidth = 20,
        LongestStage = 44;

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private TimeSpan nextDrawing = TimeSpan.FromSeconds(0.5);
    private int shownWidth;

    public TextWriter Output
    {
        get
        {
            ClearProgress();
            return output;
        }
    }

    /// <summary>Set by Ctrl-C.</summary>
    public CancellationToken Cancellation => cancellation;

    /// <summary>While this is set, Ctrl-C waits for the command to save its work. A second one does not.</summary>
    public bool HasWorkToSave { get; set; }

    /// <summary>Writes a line to standard error.</summary>
    public void Say(string message)
    {
        ClearProgress();
        error.WriteLine(string.Join('\n', message.Split('\n').Select(Display.Printable)));
    }

    /// <summary>Writes a remark to a person at a terminal, and nothing to a pipe.</summary>
    public void Tell(string message)
    {
        if (isInteractive)
        {
            Say(message);
        }
    }

    public void Warn(IEnumerable<FitWarning> warnings)
    {
        Output.Flush();
        foreach (var warning in warnings)
        {
            Say($"warning [{warning.Code}]: {Display.Printable(warning.Message)}");
        }
    }

    public void Report(FitProgress value)
    {
        lock (gate)
        {
            if (!isInteractive || clock.Elapsed < nextDrawing)
            {
                return;
            }

            nextDrawing = clock.Elapsed + TimeSpan.FromSeconds(0.1);
            var stage = Display.Printable(
                string.Concat(
                    value.Stage.Take(LongestStage).Select((letter, i) => i == 0 ? char.ToUpperInvariant(letter) : letter)
                )
            );
            var bar = value.Fraction is >= 0 and <= 1 and var share
                ? $" [{new string('#', (int)(share * BarWidth)), -BarWidth}] {100 * share, 3:F0}%"
                : "";
            var line = $"{stage}{bar} {clock.Elapsed.TotalSeconds:F0} s".PadRight(shownWidth);
            error.Write($"\r{line}");
            shownWidth = line.Length;
        }
    }

    private void ClearProgress()
    {
        lock (gate)
        {
            if (shownWidth > 0)
            {
                // The two extra places cover the ^C that a terminal echoes.
                error.Write($"\r{new string(' ', shownWidth + 2)}\r");
                shownWidth = 0;
            }
        }
    }
}
