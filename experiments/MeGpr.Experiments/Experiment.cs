namespace MeGpr.Experiments;

/// <summary>A subcommand. List it in <see cref="CommandLine"/>.</summary>
internal abstract class Experiment(string name, string description)
{
    public string Command => name;

    public string Description => description;

    /// <summary>Runs, and saves the Markdown that it returns.</summary>
    public string Save(Settings settings)
    {
        var markdown = Run(settings);
        settings.Write($"{name}.md", markdown);
        return markdown;
    }

    /// <summary>Measures, writes any plots to the settings' folder, and returns Markdown.</summary>
    protected abstract string Run(Settings settings);
}
